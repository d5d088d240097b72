package keycmd

import (
	"cmp"
	"errors"
	"net"
	"slices"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/rdb"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/expiry"
)

var errKeyWithKeys = errors.New("When using MIGRATE KEYS option, the key argument must be set to the empty string")

const (
	// migrateWindow is how many keys are sent before their replies are read. So
	// few replies always fit the socket, and neither side waits for the other.
	migrateWindow = 256

	defaultMigrateTimeout = time.Second
	maxMigrateTimeout     = 24 * time.Hour
)

type migrateOptions struct {
	keep, replace bool
	credentials   [][]byte
	// The keys are the words from firstKey up to endKey.
	firstKey, endKey int
}

func parseMigrateOptions(args [][]byte) (migrateOptions, error) {
	o := migrateOptions{firstKey: 3, endKey: 4}
	for i := 6; i < len(args); i++ {
		switch word, following := args[i], args[i+1:]; {
		case resp.Is(word, "copy"):
			o.keep = true
		case resp.Is(word, "replace"):
			o.replace = true
		case resp.Is(word, "auth") && len(following) >= 1:
			o.credentials, i = following[:1], i+1
		case resp.Is(word, "auth2") && len(following) >= 2:
			o.credentials, i = following[:2], i+2
		case !resp.Is(word, "keys"):
			return o, engine.ErrSyntax
		case len(args[3]) > 0:
			return o, errKeyWithKeys
		default:
			o.firstKey, o.endKey = i+1, len(args)
			return o, nil
		}
	}
	return o, nil
}

func migrateKeys() []command.Keys {
	find := func(args [][]byte) (keys []command.Key) {
		o, _ := parseMigrateOptions(args)
		for i := o.firstKey; i < o.endKey; i++ {
			keys = append(keys, command.Key{Index: i, Access: command.Updates})
		}
		return keys
	}
	return []command.Keys{{First: 3, Last: 3, Step: 1, Find: find, Access: command.Updates}}
}

// migrate holds the lock while it talks to the target, as Redis does: that is
// what keeps a key from changing between its copy and its deletion.
func migrate(c *engine.Call) error {
	o, err := parseMigrateOptions(c.Args)
	if err != nil {
		return err
	}
	millis, err := engine.ParseInt(c.Args[5])
	if err != nil {
		return err
	}
	if _, err := engine.ParseInt(c.Args[4]); err != nil {
		return err
	}
	var entries []*keyspace.Entry
	seen := map[*keyspace.Entry]bool{nil: true}
	for _, key := range c.Args[o.firstKey:o.endKey] {
		if entry := c.Lookup(key); !seen[entry] {
			entries, seen[entry] = append(entries, entry), true
		}
	}
	if len(entries) == 0 {
		c.Out.Status("NOKEY")
		return nil
	}
	timeout := defaultMigrateTimeout
	if millis > 0 {
		timeout = time.Duration(min(millis, maxMigrateTimeout.Milliseconds())) * time.Millisecond
	}
	to, err := dialTarget(net.JoinHostPort(string(c.Args[1]), string(c.Args[2])), timeout, c.Engine.Cluster())
	if err != nil {
		return err
	}
	defer to.close()
	if err := o.prepare(to, c.Args[4]); err != nil {
		return err
	}
	if err := o.transfer(c, to, entries); err != nil {
		return err
	}
	c.Out.OK()
	return nil
}

// prepare waits for the replies, so that no key can land in the wrong database.
func (o migrateOptions) prepare(to *target, db []byte) error {
	if o.credentials != nil {
		if err := to.call(append([][]byte{[]byte("AUTH")}, o.credentials...)...); err != nil {
			return err
		}
	}
	return to.call([]byte("SELECT"), db)
}

// transfer deletes each key that the target confirms, and no other. It goes on
// past a refusal, and returns the first.
func (o migrateOptions) transfer(c *engine.Call, to *target, entries []*keyspace.Entry) (refusal error) {
	for window := range slices.Chunk(entries, migrateWindow) {
		for _, entry := range window {
			to.send(o.restoreCommand(c, entry)...)
		}
		for _, entry := range window {
			reply, err := to.receive()
			switch {
			case err != nil:
				return err
			case reply.Err() != nil:
				refusal = cmp.Or(refusal, refusedBy(reply))
			case !o.keep:
				expiry.Delete(c, entry.Key())
			}
		}
	}
	return refusal
}

// restoreCommand gives the time to live as a span: the target has its own clock.
func (o migrateOptions) restoreCommand(c *engine.Call, entry *keyspace.Entry) [][]byte {
	var ttl int64
	if entry.Volatile() {
		ttl = max(c.ExpireAt(entry)-c.Now(), 1)
	}
	words := [][]byte{[]byte("RESTORE"), entry.Key(), engine.IntWord(ttl), rdb.AppendDump(nil, entry)}
	if c.Engine.Cluster() != nil {
		words[0] = []byte("RESTORE-ASKING")
	}
	if o.replace {
		words = append(words, []byte("REPLACE"))
	}
	return words
}
