package daemon

import (
	"log/slog"
	"time"
)

// clockJump is more than a time daemon corrects between two checks.
const clockJump = time.Second

// wallClock notices when the time of day is set. Every timeout runs on the
// monotonic clock, so a jump concerns only the keys that have an expiry.
type wallClock struct {
	began time.Time
	skew  time.Duration // how far it had run ahead at the last check
}

func (c *wallClock) check(log *slog.Logger) {
	now := time.Now()
	c.note(log, now.Round(0).Sub(c.began.Round(0))-now.Sub(c.began))
}

func (c *wallClock) note(log *slog.Logger, skew time.Duration) {
	if jump := skew - c.skew; jump.Abs() > clockJump {
		log.Warn("The system clock has jumped. Keys expire by that clock; timeouts and leases do not depend on it", "by", jump.Round(time.Millisecond))
	}
	c.skew = skew
}
