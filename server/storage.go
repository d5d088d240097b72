package server

import (
	"bytes"

	"github.com/picket-ha/picket/internal/aof"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/rdb"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

// auxMarker is the field of a snapshot that holds the group's last marker.
const auxMarker = "picket-marker"

// storage is the Node as its keeper sees it.
type storage struct {
	*engine.Engine
	n *node
}

func (s storage) Data() (*keyspace.Store, rdb.Meta) {
	s.Seal()
	meta := rdb.Meta{Aux: map[string]string{}, Libraries: s.n.scripts.Libraries()}
	// Broken data is at no position, and must not pass for one after a restart.
	if at := s.n.stream.Position(); s.n.broken == nil {
		aof.Position{ID: at.ID, Offset: at.Offset, DB: s.StreamDB()}.AddTo(meta.Aux)
		if at.Marker != nil {
			meta.Aux[auxMarker] = string(at.Marker)
		}
	}
	return s.Store(), meta
}

func markerIn(meta rdb.Meta) []byte {
	if marker := meta.Aux[auxMarker]; marker != "" {
		return []byte(marker)
	}
	return nil
}

func (s storage) Install(store *keyspace.Store, meta rdb.Meta) error {
	s.n.loadedMarker = markerIn(meta)
	return s.n.install(store, meta)
}

func (n *node) install(store *keyspace.Store, meta rdb.Meta) error {
	if err := n.scripts.ReplaceLibraries(meta.Libraries); err != nil {
		return err
	}
	n.engine.ReplaceStore(store)
	return nil
}

func (s storage) Replay(db int, args [][]byte) error {
	if len(args) == 3 && resp.Is(args[0], "publish") && string(args[1]) == control.MarkerChannel {
		s.n.loadedMarker = bytes.Clone(args[2])
		return nil
	}
	return s.Redo(db, args)
}

func (s storage) Resume(at aof.Position) {
	if at.ID != "" && at.DB < s.Store().Databases() {
		s.n.stream.Restart(at.ID, at.Offset, s.n.loadedMarker)
		s.n.reposition(max(at.DB, 0), noLimit)
	}
}

func (n *node) persistenceCommands() []engine.Command {
	return []engine.Command{
		{Name: "save", Arity: 1, Flags: admin | command.NoMulti, Run: n.save},
		{Name: "bgsave", Arity: -1, Flags: admin, Run: n.backgroundSave},
		{Name: "bgrewriteaof", Arity: 1, Flags: admin, Run: n.backgroundRewrite},
		{Name: "lastsave", Arity: 1, Flags: anyState | command.Fast, ACL: command.CatAdmin | command.CatDangerous, Run: n.lastSave},
	}
}

func (n *node) save(c *engine.Call) error {
	if err := n.keeper.Save(); err != nil {
		return err
	}
	c.Out.OK()
	return nil
}

func (n *node) backgroundSave(c *engine.Call) (err error) {
	mayWait := len(c.Args) == 2 && resp.Is(c.Args[1], "schedule")
	started := false
	switch {
	case len(c.Args) > 1 && !mayWait:
		return engine.ErrSyntax
	case c.Parent != nil: // a snapshot must not cut a transaction in two
		err = n.keeper.ScheduleSave()
	default:
		started, err = n.keeper.BackgroundSave(mayWait)
	}
	return announce(c, "Background saving", started, err)
}

func (n *node) backgroundRewrite(c *engine.Call) error {
	started, err := n.keeper.BackgroundRewrite(c.Parent != nil)
	return announce(c, "Background append only file rewriting", started, err)
}

func announce(c *engine.Call, job string, started bool, err error) error {
	switch {
	case err != nil:
	case started:
		c.Out.Status(job + " started")
	default:
		c.Out.Status(job + " scheduled")
	}
	return err
}

func (n *node) lastSave(c *engine.Call) error {
	c.Out.Int(n.keeper.Status().LastSave.Unix())
	return nil
}
