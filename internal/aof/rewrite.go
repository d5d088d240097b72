package aof

import (
	"context"
	"errors"
	"os"

	"github.com/picket-ha/picket/internal/durable"
)

// A Rewrite replaces all files by a new base and the part that began with it.
// Until it has finished, the old base and all parts since stay listed.
type Rewrite struct {
	log  *Log
	dir  *Dir
	part *Part
	// committing means that the manifest may list the part, even after an error.
	committing bool
}

// BeginRewrite sends what is appended from now on to p, a new part of dir. The
// caller begins a snapshot at the same position and must then call Finish. With
// a nil part, which suits a Log that is to stay stopped, only a base is written.
func (l *Log) BeginRewrite(dir *Dir, p *Part, at Position) *Rewrite {
	l.mu.Lock()
	defer l.unlock()
	l.rewrites++
	if p == nil {
		return &Rewrite{log: l, dir: dir}
	}
	if l.err != nil {
		l.giveUp(l.err) // rather than queue behind a part that cannot be written
	}
	if p.attached = l.attached(); !p.attached {
		l.stop()
	}
	// A part is read from database 0, so any other needs the SELECT of a note.
	// So does a part that may be loaded after one that ends elsewhere.
	if at.DB <= 0 && (!p.attached || l.tail.next.ID == at.ID && l.tail.next.Offset == at.Offset) {
		p.next = at
	}
	l.start(p, at.Offset)
	return &Rewrite{log: l, dir: dir, part: p}
}

// Finish has write fill the new base, and puts it in place. If it fails, an
// attached Log goes on and a detached one stops.
func (r *Rewrite) Finish(ctx context.Context, write func(*durable.File) error) error {
	size, err := r.commit(ctx, write)
	l, p := r.log, r.part
	l.mu.Lock()
	defer l.unlock()
	l.rewrites--
	switch {
	case p == nil || p.stopped:
	case err == nil:
		l.size = size + p.appendedBytes
		if !p.attached {
			p.attached, l.owed, l.err = true, false, nil
		}
	case !p.attached:
		l.stop()
	}
	if p != nil && !p.attached && !r.committing {
		_ = os.Remove(r.dir.pathOf(p.file)) // or else a later rewrite does
	}
	return err
}

func (r *Rewrite) commit(ctx context.Context, write func(*durable.File) error) (size int64, err error) {
	base := r.dir.nextBase()
	content, err := r.dir.disk.Create(r.dir.pathOf(base), fileMode)
	if err != nil {
		return 0, err
	}
	defer content.Discard()
	if err := write(content); err != nil {
		return 0, err
	}
	if err := r.awaitEarlierParts(ctx); err != nil {
		return 0, err
	}
	var parts []file
	if r.part != nil {
		parts = []file{r.part.file}
	}
	r.committing = true
	if err := r.dir.replace(ctx, content, base, parts); err != nil {
		return 0, err
	}
	return r.dir.sizeOf(base), nil
}

// awaitEarlierParts waits until the writer has no more changes to make to the
// manifest, which would otherwise add to the new one.
func (r *Rewrite) awaitEarlierParts(ctx context.Context) error {
	l, p := r.log, r.part
	defer context.AfterFunc(ctx, func() {
		l.mu.Lock()
		l.unlock()
	})()
	l.mu.Lock()
	defer l.mu.Unlock()
	for ; ctx.Err() == nil; l.moved.Wait() {
		switch {
		case p == nil && len(l.parts) == 0, p != nil && p.begun && !p.stopped:
			return nil
		case p != nil && p.stopped:
			return errors.Join(errors.New("the log has stopped"), l.err)
		}
	}
	return context.Cause(ctx)
}

// Discard removes a new part that was not given to a Log after all, if any.
func (p *Part) Discard() {
	if p == nil {
		return
	}
	// It is empty and unlisted, so nothing depends on these.
	_ = p.out.Close()
	_ = os.Remove(p.dir.pathOf(p.file))
}
