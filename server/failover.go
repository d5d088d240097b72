package server

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/replication"
	"github.com/picket-ha/picket/server/internal/engine"
)

// failover is a FAILOVER under way. Writes are paused until it ends. First the
// node waits for the target to hold the whole stream; then it becomes the
// target's replica, and its PSYNC tells the target to become the master.
type failover struct {
	target    settings.Address // zero for whichever replica catches up first
	deadline  time.Time        // zero for none
	force     bool
	switching bool
}

// state spells the state as INFO does.
func (f *failover) state() string {
	switch {
	case f == nil:
		return "no-failover"
	case f.switching:
		return "failover-in-progress"
	}
	return "waiting-for-sync"
}

func (f *failover) aimsAt(replica replication.FollowerStatus) bool {
	return f.target.Host == "" || f.target.Port == replica.Port && strings.EqualFold(f.target.Host, replica.Host)
}

func (n *node) failoverCommand(c *engine.Call) error {
	if n.shard != nil {
		return errors.New("FAILOVER not allowed in cluster mode. Use CLUSTER FAILOVER command instead.")
	}
	if len(c.Args) == 2 && resp.Is(c.Args[1], "abort") {
		if n.failover == nil {
			return errors.New("No failover in progress.")
		}
		c.SealUnit()
		n.abortFailover("it was aborted by a client")
		c.Out.OK()
		return nil
	}
	f, err := parseFailover(c.Args[1:])
	if err == nil {
		err = n.checkFailover(f)
	}
	if err == nil {
		err = n.takeCharge(c)
	}
	if err != nil {
		return err
	}
	n.log.Info("FAILOVER requested", "by", c.Client.RemoteAddr())
	n.failover = f
	n.askForAcks()
	n.engine.Pause(engine.ForFailover)
	c.Out.OK()
	return nil
}

func parseFailover(args [][]byte) (*failover, error) {
	f := new(failover)
	for len(args) > 0 {
		switch {
		case resp.Is(args[0], "timeout") && len(args) > 1 && f.deadline.IsZero():
			if millis, err := engine.ParseInt(args[1]); err != nil {
				return nil, err
			} else if millis <= 0 {
				return nil, errors.New("FAILOVER timeout must be greater than 0")
			}
			timeout, err := engine.ParseMillis(args[1])
			if err != nil {
				return nil, err
			}
			f.deadline, args = time.Now().Add(timeout), args[2:]
		case resp.Is(args[0], "to") && len(args) > 2 && f.target.Host == "":
			port, err := engine.ParseInt(args[2])
			if err != nil {
				return nil, err
			}
			f.target, args = settings.Address{Host: string(args[1]), Port: int(port)}, args[3:]
		case resp.Is(args[0], "force") && !f.force:
			f.force, args = true, args[1:]
		default:
			return nil, engine.ErrSyntax
		}
	}
	return f, nil
}

func (n *node) checkFailover(f *failover) error {
	replicas := n.master.Followers()
	target := slices.IndexFunc(replicas, f.aimsAt)
	switch {
	case n.failover != nil:
		return errors.New("FAILOVER already in progress.")
	case n.upstream != nil:
		return errors.New("FAILOVER is not valid when server is a replica.")
	case len(replicas) == 0:
		return errors.New("FAILOVER requires connected replicas.")
	case f.force && (f.deadline.IsZero() || f.target.Host == ""):
		return errors.New("FAILOVER with force option requires both a timeout and target HOST and IP.")
	case target < 0:
		return errors.New("FAILOVER target HOST and PORT is not a replica.")
	case f.target.Host != "" && replicas[target].State != replication.Online:
		return errors.New("FAILOVER target replica is not online.")
	}
	return nil
}

func (n *node) advanceFailover(replicas []replication.FollowerStatus) {
	f := n.failover
	if f == nil || f.switching {
		return
	}
	end := n.engine.Seal()
	caughtUp := slices.IndexFunc(replicas, func(r replication.FollowerStatus) bool {
		return f.aimsAt(r) && r.State == replication.Online && r.Offset >= end
	})
	switch {
	case caughtUp >= 0:
		f.target = settings.Address{Host: replicas[caughtUp].Host, Port: replicas[caughtUp].Port}
	case f.deadline.IsZero() || time.Now().Before(f.deadline):
		return
	case !f.force:
		n.abortFailover("no replica caught up before the timeout")
		return
	default:
		n.log.Warn("FAILOVER time out exceeded, failing over. Writes that the target lacks will be lost.", "target", joinAddress(f.target))
	}
	f.switching = true
	n.becomeReplica(f.target, manner{promotes: true})
}

// failoverLinkChanged ends a failover with the target's answer to PSYNC.
func (n *node) failoverLinkChanged(state replication.LinkState, cause error) {
	switch {
	case n.failover == nil:
	case cause != nil:
		n.abortFailover(cause.Error())
	case state == replication.Syncing || state == replication.Up:
		n.endFailover()
	}
}

func (n *node) abortFailover(reason string) {
	n.log.Warn("FAILOVER aborted", "reason", reason)
	if n.failover.switching {
		n.becomeMaster()
	}
	n.endFailover()
}

func (n *node) endFailover() {
	n.failover = nil
	n.engine.Unpause(engine.ForFailover)
}

// acceptFailover is the target's side: its master's PSYNC promotes it.
func (n *node) acceptFailover(c *engine.Call) error {
	switch {
	case n.upstream == nil:
		return errors.New("PSYNC FAILOVER can't be sent to a master.")
	case string(c.Args[1]) != n.stream.Position().ID:
		return errors.New("PSYNC FAILOVER replid must match my replid.")
	}
	if err := n.takeCharge(c); err != nil {
		return err
	}
	n.becomeMaster()
	n.log.Info("MASTER MODE enabled (failover request)", "by", c.Client.RemoteAddr())
	return nil
}
