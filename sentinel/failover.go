package sentinel

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/maintenance"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/machine"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// These are the commands by which an operator starts, checks, suspends and
// rehearses a failover.

func (a *agent) failover(r *frontend.Request) error {
	request, err := parseFailover(r.Args[3:])
	if err != nil {
		return err
	}
	name := string(r.Args[2])
	if a.operators[name] != nil {
		return a.delegate(r, func(o control.Operator) (func(*resp.Writer), error) {
			target := ""
			if request.Target != (wire.Address{}) {
				target = request.Target.String()
			}
			return nil, o.Failover(a.ctx, target, request.Mode == machine.Forced)
		})
	}
	var answer func(func(*resp.Writer), error)
	if err := a.machine.Failover(name, request, func(err error) { answer(nil, err) }); err != nil {
		return err
	}
	answer = replyLater(r)
	return nil
}

func parseFailover(args [][]byte) (request machine.Request, err error) {
	for ; len(args) > 0 && err == nil; args = args[1:] {
		switch {
		case resp.Is(args[0], "force") && request.Mode == machine.Graceful:
			request.Mode = machine.Forced
		case resp.Is(args[0], "coordinated") && request.Mode == machine.Graceful:
			request.Mode = machine.Coordinated
		case resp.Is(args[0], "to") && len(args) > 2:
			request.Target, err = wire.ParseAddress(string(args[1]), string(args[2]))
			args = args[2:]
		default:
			err = errSyntax
		}
	}
	return request, err
}

func (a *agent) checkQuorum(r *frontend.Request) error {
	s, err := a.machine.MasterStatus(string(r.Args[2]))
	if err != nil {
		return err
	}
	if s.Steered {
		return a.delegate(r, func(o control.Operator) (func(*resp.Writer), error) {
			text, err := o.CheckQuorum()
			return func(out *resp.Writer) { out.Status("OK " + text) }, err
		})
	}
	const short = "Not enough available Sentinels to reach the "
	usable := s.Readiness.Usable
	var lacks []string
	if usable < s.Quorum {
		lacks = append(lacks, short+"specified quorum for this master")
	}
	if usable < election.Majority(s.Readiness.Voters) {
		lacks = append(lacks, short+"majority and authorize a failover")
	}
	if len(lacks) > 0 {
		return resp.Error(fmt.Sprintf("NOQUORUM %d usable Sentinels. %s", usable, strings.Join(lacks, ". ")))
	}
	r.Out.Status(fmt.Sprintf("OK %d usable Sentinels. Quorum and failover authorization can be reached", usable))
	return nil
}

// maintain serves SENTINEL MAINTENANCE name milliseconds. A peer that passes an
// order on adds its stamp.
func (a *agent) maintain(r *frontend.Request) error {
	name := string(r.Args[2])
	millis, ok := resp.ParseInt(r.Args[3])
	if longest := maintenance.Longest.Milliseconds(); !ok || millis < 0 || millis > longest {
		return fmt.Errorf("maintenance lasts from 0 to %d milliseconds", longest)
	}
	length := time.Duration(millis) * time.Millisecond
	switch {
	case len(r.Args) > 4:
		stamp, ok := resp.ParseInt(r.Args[4])
		if !ok || len(r.Args) > 5 {
			return errSyntax
		}
		a.machine.HearMaintenance(name, maintenance.Order{Stamp: stamp, Left: length})
	case a.operators[name] != nil:
		return a.delegate(r, func(o control.Operator) (func(*resp.Writer), error) { return nil, o.Maintain(length) })
	default:
		if err := a.machine.Suspend(name, length); err != nil {
			return err
		}
	}
	r.Out.OK()
	return nil
}

func (a *agent) simulateFailure(r *frontend.Request) error {
	var crashes machine.Crashes
	for _, arg := range r.Args[2:] {
		switch {
		case resp.Is(arg, "crash-after-election"):
			crashes |= machine.CrashAfterElection
		case resp.Is(arg, "crash-after-promotion"):
			crashes |= machine.CrashAfterPromotion
		case resp.Is(arg, "help"):
			a.machine.SimulateCrashes(0)
			r.Out.Strings("crash-after-election", "crash-after-promotion")
			return nil
		default:
			return errors.New("Unknown failure simulation specified")
		}
	}
	a.log.Warn("Failure simulation: this Sentinel will crash during the next failover that it leads")
	a.machine.SimulateCrashes(crashes)
	r.Out.OK()
	return nil
}
