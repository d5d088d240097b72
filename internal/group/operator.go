package group

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/picket-ha/picket/internal/group/protocol"
)

const (
	// requestTimeout is how long an operator waits for the master's reply.
	requestTimeout = 5 * time.Second
	// busyPause separates attempts to change a roster that is changing already.
	busyPause = 20 * time.Millisecond
)

// operator is a Group as its agent's commands see it.
type operator struct{ *Group }

func (o operator) Failover(ctx context.Context, target string, force bool) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if force {
		return o.request(ctx, protocol.ActionForce, target)
	}
	return o.request(ctx, protocol.ActionSwitch, target)
}

func (o operator) Forget(ctx context.Context, member string) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	for {
		err := o.request(ctx, protocol.ActionForget, member)
		if !errors.Is(err, protocol.ErrBusy) {
			return err
		}
		select {
		case <-time.After(busyPause):
		case <-ctx.Done():
			return err
		}
	}
}

func (o operator) Maintain(length time.Duration) error {
	taken := make(chan struct{})
	if !o.post(input{protocol.Maintain{Stamp: time.Now().UnixMicro(), Left: length}, taken}) {
		return errors.New("this member is stopping")
	}
	<-taken
	return nil
}

func (o operator) CheckQuorum() (string, error) {
	status := o.Status()
	if !status.Ready {
		return "", errors.New("NOQUORUM " + status.Reason)
	}
	return fmt.Sprintf("%d usable Sentinels. Quorum and failover authorization can be reached", status.Voters), nil
}

func (o operator) Describe() []byte {
	described, err := json.Marshal(o.Status())
	if err != nil {
		panic(fmt.Sprintf("the group's status cannot be encoded: %v", err))
	}
	return described
}

func (o operator) request(ctx context.Context, action protocol.Action, target string) error {
	answer := make(chan protocol.Reply, 1)
	o.mu.Lock()
	o.ticket++
	ticket := o.ticket
	o.replies[ticket] = answer
	o.mu.Unlock()
	defer func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		delete(o.replies, ticket)
	}()

	o.post(input{event: protocol.Request{Ticket: ticket, Action: action, Target: target}})
	select {
	case reply := <-answer:
		return reply.Err()
	case <-ctx.Done():
		return errors.New("the master has not replied, so the outcome is unknown")
	case <-o.ctx.Done():
		return errors.New("this member is stopping, so the outcome is unknown")
	}
}
