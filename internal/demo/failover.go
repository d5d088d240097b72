package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/picket-ha/picket/internal/localgroup"
	"github.com/picket-ha/picket/internal/witness"
)

// steadyTime is how long the application writes before the crash, and after it.
const steadyTime = 500 * time.Millisecond

// Failover kills the master of a group that is being written to and tells what
// follows. It fails unless writing resumes, no acknowledged write is lost and
// the old master comes back.
func Failover(ctx context.Context, out io.Writer, downAfter time.Duration) error {
	err := withGroup(ctx, out, downAfter, func(g *localgroup.Group, master *localgroup.Member) error {
		ctx, cancel := bounded(ctx, downAfter, "timed out")
		defer cancel()
		s := &story{out: out, group: g, victim: master, app: witness.Start(ctx, localgroup.Name, g.Sentinels()), downAfter: downAfter}
		defer s.app.Close()
		return s.tell(ctx)
	})
	if err != nil && ctx.Err() != nil {
		return errors.New("the demo was interrupted")
	}
	return err
}

type story struct {
	group     *localgroup.Group
	victim    *localgroup.Member
	app       *witness.Writer
	downAfter time.Duration
	killed    time.Time
	out       io.Writer
}

func (s *story) tell(ctx context.Context) error {
	fmt.Fprint(s.out, "An application writes through an ordinary Sentinel client (go-redis).\n\n")
	if err := s.steady(ctx); err != nil {
		return fmt.Errorf("writing before the crash: %w", err)
	}
	if err := s.crash(ctx); err != nil {
		return fmt.Errorf("waiting for a new master: %w", err)
	}
	if err := s.steady(ctx); err != nil {
		return fmt.Errorf("writing after the crash: %w", err)
	}
	if err := s.rejoin(ctx); err != nil {
		return fmt.Errorf("bringing %s back: %w", s.victim.Label, err)
	}
	return s.verdict(ctx)
}

func (s *story) steady(ctx context.Context) error {
	if err := s.app.AwaitWrite(ctx, time.Now()); err != nil {
		return err
	}
	return pause(ctx, steadyTime)
}

// crash kills the master, and relays a survivor's events until writing resumes.
func (s *story) crash(ctx context.Context) error {
	members := s.group.Members
	survivor := members[(slices.Index(members, s.victim)+1)%len(members)].Agent()
	defer survivor.Close()
	events, err := survivor.Subscribe(ctx, "+odown", "+switch-master")
	if err != nil {
		return err
	}
	defer func() { _ = events.Close() }()

	s.killed = time.Now()
	s.say("kill -9 %d: the master, %s, dies after %d acknowledged writes", s.victim.PID(), s.victim.Label, s.app.Acknowledged())
	s.victim.Kill()
	dead := time.Now()
	if err := s.relay(ctx, events.Channel()); err != nil {
		return err
	}
	if err := s.app.AwaitWrite(ctx, dead); err != nil {
		return err
	}
	s.say("the application has found the new master and is writing again")
	return nil
}

// relay puts events into words, up to the one that names a new master.
func (s *story) relay(ctx context.Context, events <-chan *redis.Message) error {
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case event := <-events:
			if event.Channel == "+odown" {
				s.say("down-after has passed: the others give %s up and hold an election", s.victim.Label)
			} else if master := s.switchedTo(event.Payload); master != nil {
				s.say("%s is the new master, with all that a majority had received", master.Label)
				return nil
			}
		}
	}
}

// switchedTo reads the payload of +switch-master: name, old host and port, new
// host and port.
func (s *story) switchedTo(payload string) *localgroup.Member {
	words := strings.Fields(payload)
	if len(words) != 5 {
		return nil
	}
	return s.group.At(net.JoinHostPort(words[3], words[4]))
}

func (s *story) rejoin(ctx context.Context) error {
	if err := s.victim.Start(); err != nil {
		return err
	}
	s.say("%s is started again, with the same command line", s.victim.Label)
	master, err := s.group.AwaitWhole(ctx)
	if err != nil {
		return err
	}
	s.say("%s has caught up; the group is whole again under %s", s.victim.Label, master.Label)
	return nil
}

func (s *story) verdict(ctx context.Context) error {
	v, err := s.app.Audit(ctx)
	if err != nil {
		return fmt.Errorf("reading the writes back: %w", err)
	}
	fmt.Fprintf(s.out, "\nOutage: %d ms, the longest gap between two acknowledged writes (down-after is %d ms)\n",
		v.Outage.Milliseconds(), s.downAfter.Milliseconds())
	fmt.Fprintf(s.out, "Lost:   %d of %d acknowledged writes\n", v.Lost, v.Acknowledged)
	if v.Lost > 0 {
		return errors.New("acknowledged writes were lost")
	}
	return nil
}

func (s *story) say(format string, args ...any) {
	fmt.Fprintf(s.out, "%7d ms  %s\n", time.Since(s.killed).Milliseconds(), fmt.Sprintf(format, args...))
}
