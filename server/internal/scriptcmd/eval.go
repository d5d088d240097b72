package scriptcmd

import (
	"errors"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

const errNoScript = resp.Error("NOSCRIPT No matching script. Please use EVAL.")

func (s *Scripts) scriptCommand() engine.Command {
	const (
		flags    = command.NoScript
		category = command.CatScripting
	)
	return engine.Command{Name: "script", Arity: -2, Subcommands: []engine.Command{
		{Name: "debug", Arity: 3, Flags: flags, ACL: category, Run: s.scriptDebug},
		{Name: "exists", Arity: -3, Flags: flags, ACL: category, Run: s.scriptExists},
		{Name: "flush", Arity: -2, Flags: flags, ACL: category, Run: s.scriptFlush},
		{Name: "kill", Arity: 2, Flags: flags | command.AllowBusy, ACL: category, Run: s.kill},
		{Name: "load", Arity: 3, Flags: flags | command.Stale, ACL: category, Run: s.scriptLoad},
	}}
}

func (s *Scripts) eval(c *engine.Call) error {
	if s.debugging[c.Client] {
		return declineSession(c)
	}
	keys, err := keyCount(c, engine.ErrNotInteger)
	if err != nil {
		return err
	}
	script, err := s.cache.Load(c.Args[1])
	if err != nil {
		return err
	}
	return s.launch(c, script, keys)
}

func (s *Scripts) evalSHA(c *engine.Call) error {
	if s.debugging[c.Client] {
		return declineSession(c)
	}
	script := s.cache.Find(c.Args[1])
	if script == nil {
		return errNoScript
	}
	keys, err := keyCount(c, engine.ErrNotInteger)
	if err != nil {
		return err
	}
	return s.launch(c, script, keys)
}

func keyCount(c *engine.Call, notInteger error) (int, error) {
	n, ok := resp.ParseInt(c.Args[2])
	switch {
	case !ok:
		return 0, notInteger
	case n > int64(len(c.Args)-3):
		return 0, errors.New("Number of keys can't be greater than number of args")
	case n < 0:
		return 0, errors.New("Number of keys can't be negative")
	}
	return int(n), nil
}

func (s *Scripts) scriptLoad(c *engine.Call) error {
	script, err := s.cache.Load(c.Args[2])
	if err != nil {
		return err
	}
	c.Out.BulkString(script.Name)
	return nil
}

func (s *Scripts) scriptExists(c *engine.Call) error {
	c.Out.Array(len(c.Args) - 2)
	for _, sha := range c.Args[2:] {
		c.Out.Flag(s.cache.Find(sha) != nil)
	}
	return nil
}

func (s *Scripts) scriptFlush(c *engine.Call) error {
	if len(c.Args) > 3 || !validFlushMode(c) {
		return errors.New("SCRIPT FLUSH only support SYNC|ASYNC option")
	}
	s.cache.Flush()
	c.Out.OK()
	return nil
}

// validFlushMode accepts either mode: the garbage collector does the freeing.
func validFlushMode(c *engine.Call) bool {
	return len(c.Args) == 2 || resp.Is(c.Args[2], "sync") || resp.Is(c.Args[2], "async")
}
