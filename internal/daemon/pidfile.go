package daemon

import (
	"fmt"
	"log/slog"
	"os"

	"github.com/picket-ha/picket/internal/settings"
)

// defaultPIDFile is Redis's, for a background process that was given none.
const defaultPIDFile = "/var/run/redis.pid"

// writePIDFile returns what undoes it. As in Redis, failing to write the file
// does not stop the server.
func writePIDFile(c *settings.Common, background bool, log *slog.Logger) (remove func()) {
	path := c.Path(c.PIDFile)
	if path == "" && background {
		path = defaultPIDFile
	}
	if path == "" {
		return func() {}
	}
	content := fmt.Sprintln(os.Getpid())
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		log.Warn("Failed to write PID file", "error", err)
	}
	return func() {
		// A successor may have started since the ports were closed.
		if current, _ := os.ReadFile(path); string(current) == content {
			_ = os.Remove(path)
		}
	}
}
