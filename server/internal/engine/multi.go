package engine

import (
	"errors"
	"slices"

	"github.com/picket-ha/picket/internal/acl"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
)

const (
	errExecAbort = resp.Error("EXECABORT Transaction discarded because of previous errors.")

	// wordCost is what a queued argument costs beyond its bytes.
	wordCost = 32
)

func transactionCommands() []Command {
	const (
		anyState = command.NoScript | command.Loading | command.Stale
		quick    = anyState | command.Fast | command.AllowBusy
		category = command.CatTransaction
	)
	return []Command{
		{Name: "multi", Arity: 1, Flags: quick, ACL: category, Run: multi},
		{Name: "exec", Arity: 1, Flags: anyState | command.SkipSlowlog, ACL: category, Run: exec},
		{Name: "discard", Arity: 1, Flags: quick, ACL: category, Run: discard},
		{Name: "watch", Arity: -2, Flags: quick, ACL: category, Keys: command.KeyRange(1, -1, command.Metadata), Run: watchKeys},
		{Name: "unwatch", Arity: 1, Flags: quick, ACL: category, Run: unwatchKeys},
	}
}

// transaction is the commands between MULTI and EXEC.
type transaction struct {
	queue   []queued
	size    int64
	aborted bool
	// flags are those of the EXEC: it writes if any command does, and runs on a
	// loading or stale node only if all do.
	flags command.Flags
}

type queued struct {
	spec *command.Spec
	args [][]byte
}

func (t *transaction) abort() { t.aborted, t.queue = true, nil }

func isExec(spec *command.Spec) bool { return spec.Name == "exec" }

// endsQueueing reports whether a command runs at once inside MULTI.
func endsQueueing(spec *command.Spec) bool {
	switch spec.Name {
	case "exec", "discard", "multi", "watch", "quit", "reset":
		return true
	}
	return false
}

func (s *session) enqueue(c *Call) {
	t := s.transaction
	for _, arg := range c.Args {
		t.size += int64(len(arg) + wordCost)
	}
	if s.replay == nil && t.size > c.Settings().ClientQueryBufferLimit {
		s.refuse(c, errors.New("the transaction is larger than client-query-buffer-limit"))
		return
	}
	if !t.aborted {
		const ofAll = command.Loading | command.Stale
		flags := s.flagsOf(c)
		t.flags = (t.flags|flags)&^ofAll | t.flags&flags&ofAll
		t.queue = append(t.queue, queued{c.Spec, cloneWords(c.Args)})
	}
	c.Out.Status("QUEUED")
}

// cloneWords copies arguments out of the read buffer.
func cloneWords(words [][]byte) [][]byte {
	size := 0
	for _, word := range words {
		size += len(word)
	}
	all, clones := make([]byte, 0, size), make([][]byte, len(words))
	for i, word := range words {
		all = append(all, word...)
		clones[i] = slices.Clip(all[len(all)-len(word):])
	}
	return clones
}

func multi(c *Call) error {
	if c.session.transaction != nil {
		return errors.New("MULTI calls can not be nested")
	}
	c.session.transaction = &transaction{flags: command.Loading | command.Stale}
	c.Out.OK()
	return nil
}

func discard(c *Call) error {
	if c.session.transaction == nil {
		return errors.New("DISCARD without MULTI")
	}
	c.session.Reset()
	c.Out.OK()
	return nil
}

func exec(c *Call) error {
	s := c.session
	t := s.transaction
	if t == nil {
		return errors.New("EXEC without MULTI")
	}
	undisturbed := s.watchesHold(c)
	s.Reset()
	if t.aborted {
		return errExecAbort
	}
	if !undisturbed {
		c.Out.NullArray()
		return nil
	}
	c.Out.Array(len(t.queue))
	for _, q := range t.queue {
		nested := c.nest(q.spec, q.args, c.Out)
		if err := c.Client.Permit(q.spec, q.args, acl.InMulti); err != nil {
			nested.Refuse(resp.Error("NOPERM ACLs rules changed between the moment the transaction was accumulated and " +
				"the EXEC call. This command is no longer allowed for the following reason: " + resp.ErrorText(err)))
			continue
		}
		// No master learns of a write that follows a REPLICAOF in the same
		// transaction, so only a full sync can make this node its copy.
		if e := c.Engine; !e.standing.Master && e.standing.NoWrites != nil && q.spec.Is(command.Write) && !c.Replayed() {
			e.host.Disown()
		}
		_ = nested.Run() // its error is its reply
	}
	return nil
}
