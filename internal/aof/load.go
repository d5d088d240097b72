package aof

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/picket-ha/picket/internal/rdb"
	"github.com/picket-ha/picket/internal/resp"
)

// A Target takes what the files hold, in order.
type Target struct {
	// Base reads the snapshot with which the first file may begin.
	Base func(*bufio.Reader) (rdb.Meta, error)
	// Apply runs a command. It gets those of a transaction only once the
	// transaction is known to be whole, and never MULTI, EXEC or SELECT.
	Apply func(db int, args [][]byte) error
	// Progress is told the bytes read so far.
	Progress func(bytes int64)
	// Repair allows a cut-off end to be removed, as aof-load-truncated does.
	Repair bool
}

// Loaded is the outcome of a Load.
type Loaded struct {
	Position Position
	// StaleBase means that the base tells a position from which Redis has gone
	// on. A rewrite removes it, with whatever else the base says of that stream.
	StaleBase bool
	// Dropped counts the bytes that were removed from a cut-off end.
	Dropped int64
}

// Load replays the files into the target.
func (d *Dir) Load(ctx context.Context, target Target) (Loaded, error) {
	m := d.current()
	r := &replay{Target: target}
	for i, f := range m.files() {
		r.first, r.last = i == 0, i == len(m.files())-1
		if err := r.file(ctx, d.pathOf(f)); err != nil {
			return Loaded{}, fmt.Errorf("%s: %w", d.pathOf(f), err)
		}
		if m.ownSince == 0 || f != m.base && f.seq < m.ownSince {
			r.StaleBase = r.StaleBase || r.Position.ID != ""
			r.Position = Position{}
		}
	}
	return r.Loaded, nil
}

type replay struct {
	Target
	Loaded
	first, last bool
	before      int64 // bytes in earlier files

	// Within a file:
	db    int
	read  int64    // bytes parsed
	whole int64    // bytes up to the last command outside a transaction
	at    Position // at read; Loaded.Position is that at whole
	noted bool     // the next command is the SELECT of a note
	// queue holds the commands since MULTI, and is nil outside a transaction.
	queue []command
}

type command struct {
	db   int
	args [][]byte
}

func (r *replay) file(ctx context.Context, path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }() // it was only read
	size, end, err := extent(f)
	if err != nil {
		return err
	}
	start, err := r.preamble(f)
	if err != nil {
		return err
	}
	r.db, r.read, r.whole, r.at, r.noted = 0, start, start, r.Position, false
	if err := r.commands(ctx, io.NewSectionReader(f, start, max(end-start, 0))); err != nil {
		return fmt.Errorf("at byte %d: %w", r.read, err)
	}
	r.before += size
	switch {
	case r.whole == size:
		return nil
	case !r.last:
		return fmt.Errorf("it is cut off after byte %d, and is not the last file", r.whole)
	case !r.Repair:
		return fmt.Errorf("it is cut off after byte %d: set aof-load-truncated yes, or repair it with redis-check-aof --fix", r.whole)
	}
	r.Dropped = size - r.whole
	return os.Truncate(path, r.whole)
}

// extent returns the size of a file, and where it ends without trailing zeros.
// A loss of power leaves those where the size reached the disk before the data.
func extent(f *os.File) (size, end int64, err error) {
	info, err := f.Stat()
	if err != nil {
		return 0, 0, err
	}
	buf := make([]byte, 4096)
	for end = info.Size(); end > 0; {
		start := max(end-int64(len(buf)), 0)
		if _, err := f.ReadAt(buf[:end-start], start); err != nil {
			return 0, 0, err
		}
		if end = start + int64(len(bytes.TrimRight(buf[:end-start], "\x00"))); end > start {
			break
		}
	}
	return info.Size(), end, nil
}

// preamble loads the snapshot at the start of f, if any, and returns its size.
func (r *replay) preamble(f *os.File) (int64, error) {
	in := bufio.NewReaderSize(f, 256<<10)
	if !r.first || !rdb.Begins(in) {
		return 0, nil
	}
	meta, err := r.Base(in)
	if err != nil {
		return 0, err
	}
	r.Position = PositionIn(meta.Aux)
	offset, err := f.Seek(0, io.SeekCurrent)
	return offset - int64(in.Buffered()), err
}

func (r *replay) commands(ctx context.Context, src io.Reader) error {
	in := resp.NewReader(src)
	for ctx.Err() == nil {
		if next := in.Buffered(); len(next) > 0 && next[0] != '*' && next[0] != '#' {
			return fmt.Errorf("expected a command, found %.20q", next)
		}
		args, err := in.Next()
		switch {
		case err != nil:
		case args != nil:
			err = r.record(in.Raw(), args)
		default:
			r.Progress(r.before + r.read)
			if err = in.Fill(); errors.Is(err, io.EOF) {
				return nil
			}
		}
		if err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

// record takes in a command or a comment.
func (r *replay) record(raw []byte, args [][]byte) error {
	switch {
	case bytes.HasPrefix(raw, []byte(notePrefix)):
		r.at, r.noted = parseNote(args), true
	case raw[0] == '#':
	default:
		if err := r.command(args); err != nil {
			return err
		}
		if !r.noted && r.at.ID != "" {
			r.at.Offset += int64(len(raw))
		}
		r.noted = false
	}
	if r.read += int64(len(raw)); r.queue == nil {
		r.whole, r.Position = r.read, r.at
	}
	return nil
}

func (r *replay) command(args [][]byte) (err error) {
	switch {
	case len(args) == 0:
		return errors.New("an empty command")
	case resp.Is(args[0], "select") && len(args) == 2:
		if r.db, err = strconv.Atoi(string(args[1])); err != nil || r.db < 0 {
			return fmt.Errorf("invalid database %.20q", args[1])
		}
		if r.at.ID != "" {
			r.at.DB = r.db
		}
	case resp.Is(args[0], "multi"):
		if r.queue != nil {
			return errors.New("MULTI inside a transaction")
		}
		r.queue = []command{}
	case resp.Is(args[0], "exec"):
		return r.exec()
	case r.queue != nil:
		kept := make([][]byte, len(args))
		for i, arg := range args {
			kept[i] = bytes.Clone(arg)
		}
		r.queue = append(r.queue, command{r.db, kept})
	default:
		return r.Apply(r.db, args)
	}
	return nil
}

func (r *replay) exec() error {
	if r.queue == nil {
		return errors.New("EXEC without MULTI")
	}
	for _, c := range r.queue {
		if err := r.Apply(c.db, c.args); err != nil {
			return err
		}
	}
	r.queue = nil
	return nil
}
