package link

import (
	"context"
	"net"
	"time"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/machine"
)

// subscribe sends the link's one batch and then reports each message. It does
// without go-redis, whose subscriptions reconnect by themselves and cannot be
// made under a renamed SUBSCRIBE.
func (l *link) subscribe(ctx context.Context, conn net.Conn) error {
	batches, err := l.next(ctx)
	if err != nil {
		return err
	}
	in := NewReader(conn)
	if err := conn.SetDeadline(time.Now().Add(batches[0].Timeout)); err != nil {
		return err
	}
	replies, err := in.Call(conn, batches[0].Commands...)
	if err != nil {
		return err
	}
	l.pool.report(func(m *machine.Machine) { m.Replied(l.Link, replies) })
	if err := conn.SetDeadline(time.Time{}); err != nil {
		return err
	}
	for {
		var message resp.Value
		if message, err = in.Next(); err != nil {
			return err
		}
		l.pool.report(func(m *machine.Machine) { m.Heard(l.Link, message) })
	}
}
