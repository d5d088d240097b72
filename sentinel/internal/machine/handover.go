package machine

import (
	"fmt"
	"strconv"
	"time"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// A hand-over loses no write. The master's writes are paused; the target is
// promoted once it has the offset at which they stopped; and the old master is
// made a replica, and rid of its waiting clients, before the pause is lifted.

// promotionWindow is the time that a hand-over has for its promotion. The pause
// outlasts that by as much again, for the demotion; it ends by itself, so an
// agent that dies halfway does not stop writes for good.
const promotionWindow = 5 * time.Second

// noGoal is the goal of a hand-over whose pause is not yet confirmed.
const noGoal = -1

func (w *watch) handsOver(r Request) bool {
	return r.Manual && r.Mode != Forced && w.responsive(w.master) && w.master.code == "PONG" && w.master.info.Role == wire.Master
}

// catchUpTimeout bounds the wait for the target. The pause also stalls the
// hellos, and so the PINGs, of other agents: it should end before down-after.
func (w *watch) catchUpTimeout() time.Duration {
	return min(max(w.options.DownAfter/2, 2*time.Second), promotionWindow, w.options.FailoverTimeout)
}

func (w *watch) promotionTimeout(f *failover) time.Duration {
	if f.paused != nil {
		return min(promotionWindow, w.options.FailoverTimeout)
	}
	return w.options.FailoverTimeout
}

func (w *watch) pause(f *failover) {
	master := w.master
	length := w.catchUpTimeout() + 2*promotionWindow
	f.paused, f.goal, f.switchBy = master, noGoal, w.m.now+length-promotionWindow
	w.enter(f, CatchingUp)
	w.withInfo(master, func(replies []resp.Value) {
		switch {
		case w.failover != f || f.phase != CatchingUp:
		case replies == nil:
			w.withoutPause(f, "the link to the master broke")
		case replies[0].Kind == resp.Failure:
			f.paused = nil
			w.withoutPause(f, fmt.Sprintf("the master refused CLIENT PAUSE: %.200s", replies[0].Text))
		case replies[1].Kind != resp.Bulk:
			w.withoutPause(f, fmt.Sprintf("the master refused INFO: %.200s", replies[1].Text))
		default:
			f.goal = master.info.Offset
			f.target.refresh.hurry()
		}
	}, w.dialect().command("CLIENT", "PAUSE", strconv.FormatInt(length.Milliseconds(), 10), "WRITE"))
}

// withoutPause goes on as Redis Sentinel always does, if the operator allows.
func (w *watch) withoutPause(f *failover, why string) {
	if f.Mode == Coordinated {
		w.abort(replicaFailed, why)
		return
	}
	w.m.logf(logging.Warning, "Failing over '%s' without a hand-over, so its last writes may be lost: %s", w.name, why)
	w.startPromotion(f)
}

// catchUp is the phase in which the target gets the master's last writes.
func (w *watch) catchUp(f *failover) {
	n := f.target
	switch {
	case f.goal != noGoal && n.info.Offset >= f.goal && n.info.History == w.master.info.History:
		f.record.Lossless = true
		w.startPromotion(f)
	case !w.reached(f.phaseSince + w.catchUpTimeout()):
	case f.goal == noGoal:
		w.withoutPause(f, "the master did not answer CLIENT PAUSE")
	default:
		w.abort(replicaFailed, fmt.Sprintf("%v is still %d bytes behind the master after %v", n.addr, f.goal-n.info.Offset, w.catchUpTimeout()))
	}
}

// resume lifts the pause. After a switch it queues behind the demotion.
func (w *watch) resume(f *failover) {
	n := f.paused
	// An old master that has not been demoted is better left paused.
	if f.paused = nil; n != nil && n.cmd.open() && (n == w.master || n.ordering) {
		d := w.dialect()
		w.send(&n.cmd, func(replies []resp.Value) {
			// Redis's documented ACL for sentinels allows all of CLIENT; a narrower
			// one may leave only the pause's own timeout.
			if replies != nil && replies[0].Kind == resp.Failure {
				w.m.logf(logging.Warning, "%v stays paused for a few seconds: %.200s", n.addr, replies[0].Text)
			}
		}, d.command("CLIENT", "UNPAUSE"))
	}
}
