package scriptcmd

import (
	"errors"

	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

// scriptDebug only notes the wish, and the refusal comes in place of the script.
// An error here would not do: redis-cli --ldb ignores it and sends the script,
// whose writes its user expects to be undone.
func (s *Scripts) scriptDebug(c *engine.Call) error {
	switch mode := c.Args[2]; {
	case resp.Is(mode, "no"):
		s.Forget(c.Client)
	case resp.Is(mode, "yes"), resp.Is(mode, "sync"):
		s.debugging[c.Client] = true
	default:
		return errors.New("Use SCRIPT DEBUG YES/SYNC/NO")
	}
	c.Out.OK()
	return nil
}

// declineSession answers as a debugger does, with lines for its user to read.
func declineSession(c *engine.Call) error {
	c.Out.Array(1)
	c.Out.Status("<error> Picket has no Lua debugger, so the script was not run. SCRIPT DEBUG NO lets scripts run again.")
	return nil
}

// Forget drops what a client has asked for with SCRIPT DEBUG.
func (s *Scripts) Forget(client *frontend.Client) { delete(s.debugging, client) }
