package streamcmd

import (
	"errors"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

const errBusyGroup = resp.Error("BUSYGROUP Consumer Group name already exists")

var (
	errEntriesRead = errors.New("value for ENTRIESREAD must be positive or -1")
	errNoStream    = errors.New("The XGROUP subcommand requires the key to exist. " +
		"Note that for CREATE you may want to use the MKSTREAM option to create an empty stream automatically.")
)

type groupOptions struct {
	makeStream  bool
	entriesRead int64
}

// parseGroupOptions reads what follows the ID in XGROUP CREATE and SETID.
func parseGroupOptions(c *engine.Call, creating bool) (o groupOptions, err error) {
	o.entriesRead = collection.UnknownEntriesRead
	for words := c.Args[5:]; len(words) > 0; words = words[1:] {
		switch {
		case creating && resp.Is(words[0], "mkstream"):
			o.makeStream = true
		case len(words) > 1 && resp.Is(words[0], "entriesread"):
			words = words[1:]
			if o.entriesRead, err = engine.ParseInt(words[0]); err != nil {
				return o, err
			}
			// Redis propagates a count that has wrapped around.
			if o.entriesRead < collection.UnknownEntriesRead && !c.Replayed() {
				return o, errEntriesRead
			}
		default:
			return o, c.UsageError()
		}
	}
	return o, nil
}

// managedGroup returns the group that a subcommand of XGROUP names and needs.
func managedGroup(c *engine.Call) (group, error) {
	g, err := findGroup(c, editStream, c.Args[2], c.Args[3])
	switch {
	case err != nil:
	case g.stream == nil:
		err = errNoStream
	case !g.exists():
		err = noSuchGroup(g.key, g.name)
	}
	return g, err
}

func groupCreate(c *engine.Call) error {
	const maxWords = 8
	o, err := parseGroupOptions(c, true)
	if err != nil {
		return err
	}
	key := c.Args[2]
	var last collection.StreamID
	stream, err := editStream(c, key)
	switch {
	case err != nil:
	case stream == nil && !o.makeStream:
		err = errNoStream
	case len(c.Args) > maxWords:
		err = c.UsageError()
	case string(c.Args[4]) != "$":
		last, err = parseID(c.Args[4])
	case stream != nil:
		last = stream.LastID
	}
	if err != nil {
		return err
	}
	if stream == nil {
		stream = createStream(c, key)
		c.Changed(key, settings.EventStream, "")
		c.CountChanges(-1) // the stream and its group are one change
	}
	if stream.CreateGroup(string(c.Args[3]), last, o.entriesRead) == nil {
		return errBusyGroup
	}
	amended(c, key, "xgroup-create")
	c.Out.OK()
	return nil
}

func groupSetID(c *engine.Call) error {
	const maxWords = 7
	o, err := parseGroupOptions(c, false)
	if err != nil {
		return err
	}
	var last collection.StreamID
	g, err := managedGroup(c)
	switch {
	case err != nil:
	case len(c.Args) > maxWords:
		err = c.UsageError()
	case string(c.Args[4]) != "$":
		last, err = parsePlace(c.Args[4], 0)
	default:
		last = g.stream.LastID
	}
	if err != nil {
		return err
	}
	g.LastID, g.EntriesRead = last, o.entriesRead
	amended(c, g.key, "xgroup-setid")
	c.Out.OK()
	return nil
}

func groupDestroy(c *engine.Call) error {
	key := c.Args[2]
	stream, err := editStream(c, key)
	if err != nil {
		return err
	}
	if stream == nil {
		return errNoStream
	}
	destroyed := stream.DestroyGroup(string(c.Args[3]))
	if destroyed {
		amended(c, key, "xgroup-destroy")
		c.Wake(key)
	}
	c.Out.Flag(destroyed)
	return nil
}

func groupCreateConsumer(c *engine.Call) error {
	g, err := managedGroup(c)
	if err != nil {
		return err
	}
	c.Out.Flag(g.createConsumer(c.Args[4]) != nil)
	return nil
}

func groupDelConsumer(c *engine.Call) error {
	g, err := managedGroup(c)
	if err != nil {
		return err
	}
	pending := 0
	if consumer := g.Consumer(string(c.Args[4])); consumer != nil {
		pending = consumer.Pending().Len()
		g.DeleteConsumer(consumer)
		amended(c, g.key, "xgroup-delconsumer")
	}
	c.Out.Count(pending)
	return nil
}
