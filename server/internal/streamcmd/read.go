package streamcmd

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errUnbalanced   = errors.New("Unbalanced XREAD list of streams: for each stream key an ID or '$' must be specified.")
	errGroupMissing = errors.New("Missing GROUP option for XREADGROUP")
	errNewNeedGroup = errors.New("The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option.")
)

// wokenCount bounds the reply to a read that has blocked and has no COUNT.
const wokenCount = 1000

// readOption is an option of XREAD or XREADGROUP.
type readOption uint8

const (
	optionInvalid readOption = iota
	optionCount
	optionBlock
	optionGroup
	optionNoAck
	optionStreams
)

// cutReadOption splits off the option that words start with. The operands of
// STREAMS are all the other words.
func cutReadOption(words [][]byte) (option readOption, operands, rest [][]byte) {
	var count int
	switch word := words[0]; {
	case resp.Is(word, "count"):
		option, count = optionCount, 1
	case resp.Is(word, "block"):
		option, count = optionBlock, 1
	case resp.Is(word, "group"):
		option, count = optionGroup, 2
	case resp.Is(word, "noack"):
		option = optionNoAck
	case resp.Is(word, "streams"):
		option, count = optionStreams, max(len(words)-1, 1)
	}
	if option == optionInvalid || count >= len(words) {
		return optionInvalid, nil, nil
	}
	return option, words[1 : 1+count], words[1+count:]
}

// streamsFrom describes the keys of a read. They are found by parsing, as a
// group or a consumer may itself be named "streams".
func streamsFrom(earliest int) []command.Keys {
	find := func(args [][]byte) (keys []command.Key) {
		var option readOption
		var operands [][]byte
		for words := args[1:]; len(words) > 0; {
			option, operands, words = cutReadOption(words)
		}
		if option != optionStreams {
			return nil
		}
		for i := range len(operands) / 2 {
			keys = append(keys, command.Key{Index: len(args) - len(operands) + i, Access: command.Reads})
		}
		return keys
	}
	return []command.Keys{{Find: find, Keyword: "STREAMS", KeywordFrom: earliest, Access: command.Reads}}
}

type readOptions struct {
	count     int64
	block     bool
	timeout   time.Duration
	keys, ids [][]byte

	grouped, noAck  bool
	group, consumer []byte
}

func parseReadOptions(c *engine.Call, forGroup bool) (o readOptions, err error) {
	for words := c.Args[1:]; len(words) > 0 && err == nil; {
		var option readOption
		var operands [][]byte
		switch option, operands, words = cutReadOption(words); option {
		case optionCount:
			o.count, err = engine.ParseInt(operands[0])
		case optionBlock:
			o.block = true
			o.timeout, err = parseBlock(c, operands[0])
		case optionGroup:
			o.grouped, o.group, o.consumer = true, operands[0], operands[1]
			err = onlyForGroup("GROUP", forGroup)
		case optionNoAck:
			o.noAck, err = true, onlyForGroup("NOACK", forGroup)
		case optionStreams:
			if o.keys, o.ids = operands[:len(operands)/2], operands[len(operands)/2:]; len(o.keys) != len(o.ids) {
				err = errUnbalanced
			}
		case optionInvalid:
			err = engine.ErrSyntax
		}
	}
	switch {
	case err != nil:
	case len(o.keys) == 0:
		err = engine.ErrSyntax
	case forGroup && !o.grouped:
		err = errGroupMissing
	case c.WokenBy != nil:
		o.narrowTo(c.WokenBy)
	case o.count <= 0:
		o.count = unlimited
	}
	return o, err
}

// narrowTo leaves a read that has blocked with the key that woke it, whatever
// has become of the others.
func (o *readOptions) narrowTo(key []byte) {
	i := slices.IndexFunc(o.keys, func(k []byte) bool { return bytes.Equal(k, key) })
	if o.keys, o.ids = o.keys[i:i+1], o.ids[i:i+1]; o.count <= 0 {
		o.count = wokenCount
	}
}

func parseBlock(c *engine.Call, millis []byte) (time.Duration, error) {
	if c.Parent != nil && c.Parent.Spec.ACL&command.CatScripting != 0 {
		return 0, fmt.Errorf("%s command is not allowed with BLOCK option from scripts", c.Args[0])
	}
	return engine.ParseMillis(millis)
}

func onlyForGroup(option string, forGroup bool) error {
	if forGroup {
		return nil
	}
	return fmt.Errorf("The %s option is only supported by XREADGROUP. You called XREAD instead.", option)
}

// readReply collects the entries of several streams: a map by key in RESP3,
// and an array of pairs before.
type readReply struct {
	out           *resp.Writer
	mark, streams int
}

func startReadReply(out *resp.Writer) readReply { return readReply{out: out, mark: out.Len()} }

// key precedes the array of a stream's entries.
func (r *readReply) key(key []byte) {
	if r.streams++; !r.out.RESP3 {
		r.out.Array(2)
	}
	r.out.Bulk(key)
}

// end completes the reply, unless it has no stream and the client would wait.
func (r *readReply) end(block bool) (done bool) {
	switch {
	case r.streams == 0 && block:
		return false
	case r.streams == 0:
		r.out.NullArray()
	case r.out.RESP3:
		r.out.MapAt(r.mark, r.streams)
	default:
		r.out.ArrayAt(r.mark, r.streams)
	}
	return true
}

// A cursor is where XREAD stands in one stream, which may not exist.
type cursor struct {
	stream *collection.Stream
	after  collection.StreamID
}

func openCursor(c *engine.Call, key, id []byte) (at cursor, err error) {
	if at.stream, err = readStream(c, key); err != nil {
		return at, err
	}
	switch string(id) {
	case ">":
		return at, errNewNeedGroup
	case "$":
		if at.stream != nil {
			at.after = at.stream.LastID
		}
		return at, nil
	}
	at.after, err = parseID(id)
	return at, err
}

func xread(c *engine.Call) error {
	o, err := parseReadOptions(c, false)
	if err != nil {
		return err
	}
	cursors := make([]cursor, 0, 8)
	for i, key := range o.keys {
		at, err := openCursor(c, key, o.ids[i])
		if err != nil {
			return err
		}
		cursors = append(cursors, at)
	}
	reply := startReadReply(c.Out)
	for i, at := range cursors {
		if at.stream != nil && at.after.Less(at.stream.TopID()) {
			reply.key(o.keys[i])
			writeArray(c.Out, entriesAfter(at.stream, at.after), o.count, writeEntry)
		}
	}
	if reply.end(o.block) {
		return nil
	}
	// When the command runs again, "$" must mean what it means now.
	again := slices.Clone(c.Args[:len(c.Args)-len(cursors)])
	for _, at := range cursors {
		again = append(again, at.after.Append(nil))
	}
	return c.Block(engine.Wait{Keys: o.keys, Kind: collection.KindStream, Args: again, Timeout: o.timeout})
}
