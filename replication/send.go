package replication

import (
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/socket"
)

// keepAlivePeriod is half the shortest timeout that either side can have.
const keepAlivePeriod = 500 * time.Millisecond

// send is everything that a master writes to a replica.
func (f *Follower) send(conn net.Conn) error {
	out := progressWriter{conn, f}
	if err := f.sync(out); err != nil {
		return err
	}
	buf := make([]byte, chunkSize)
	for {
		data, err := f.feed.next(buf)
		if len(data) > 0 {
			_, err = out.Write(data)
		} else if err == nil {
			select {
			case <-f.feed.cursor.more:
				// The clients that are ready go first, so that one write carries them all.
				socket.Yield()
			case <-f.ctx.Done():
				err = f.ctx.Err()
			}
		}
		if err != nil {
			return err
		}
	}
}

func (f *Follower) sync(out io.Writer) error {
	if f.continues != "" {
		reply := "+CONTINUE\r\n"
		if f.req.FollowsID {
			reply = "+CONTINUE " + f.continues + "\r\n"
		}
		_, err := io.WriteString(out, reply)
		return err
	}
	if err := f.keepAlive(out, f.begun); err != nil {
		return err
	}
	f.setState(Receiving)
	if !f.req.Legacy {
		if _, err := fmt.Fprintf(out, "+FULLRESYNC %s %d\r\n", f.from.ID, f.from.Offset); err != nil {
			return err
		}
	}
	sendSnapshot := f.sendMeasured
	if f.req.Delimited {
		sendSnapshot = f.sendDelimited
	}
	if err := sendSnapshot(out); err != nil {
		return err
	}
	if f.req.SnapshotOnly {
		return errors.New("it wanted only a snapshot")
	}
	f.setState(Online)
	f.log.Info("Synchronization with replica succeeded")
	if f.req.Delimited {
		// Redis looks for the delimiter only at the end of what it has read, so
		// nothing may follow until the replica says that it has seen it.
		select {
		case <-f.loaded:
		case <-f.ctx.Done():
		}
	}
	return f.ctx.Err()
}

func (f *Follower) sendDelimited(out io.Writer) error {
	delimiter := NewID()
	framed := io.MultiReader(strings.NewReader("$EOF:"+delimiter+"\r\n"), f.snapshot, strings.NewReader(delimiter))
	_, err := io.Copy(out, framed)
	return err
}

// sendMeasured serves a replica that must be told the length first, by way of a file.
func (f *Follower) sendMeasured(out io.Writer) error {
	file, err := scratchFile(f.feed.dir)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it has no name, and is only read back here

	saved, waiting := make(chan struct{}), make(chan error, 1)
	go func() { waiting <- f.keepAlive(out, saved) }()
	size, err := io.Copy(file, f.snapshot)
	close(saved)
	if err = errors.Join(err, <-waiting); err != nil {
		return err
	}
	if _, err := fmt.Fprintf(out, "$%d\r\n", size); err != nil {
		return err
	}
	_, err = io.Copy(out, io.NewSectionReader(file, 0, size))
	return err
}

// keepAlive sends the line feeds that keep a waiting replica from timing out.
func (f *Follower) keepAlive(out io.Writer, until <-chan struct{}) error {
	ticker := time.NewTicker(keepAlivePeriod)
	defer ticker.Stop()
	for {
		select {
		case <-until:
			return nil
		case <-f.ctx.Done():
			return f.ctx.Err()
		case <-ticker.C:
			if _, err := io.WriteString(out, "\n"); err != nil {
				return err
			}
		}
	}
}

// progressWriter counts a write as a sign of life while the replica has no
// other way to give one.
type progressWriter struct {
	conn     net.Conn
	follower *Follower
}

func (w progressWriter) Write(p []byte) (int, error) {
	n, err := w.conn.Write(p)
	if f := w.follower; f.req.Legacy || f.getState() != Online {
		f.heard()
	}
	return n, err
}
