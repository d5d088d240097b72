package observe

import (
	"errors"
	"fmt"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

func (o *Observer) monitor(c *engine.Call) error {
	if !c.CanBlock() {
		return errors.New("MONITOR isn't allowed for DENY BLOCKING client")
	}
	if !c.Client.Marks.Monitor {
		c.Client.Marks.Monitor = true
		o.monitors = append(o.monitors, c.Client)
		c.Out.OK()
	}
	return nil
}

func (o *Observer) show(c *engine.Call) {
	if c.Spec.Is(command.Admin) || c.Engine.Standing().Loading {
		return
	}
	source, now := c.Client.RemoteAddr(), time.Now()
	if inScript(c) {
		source = "lua"
	}
	line := fmt.Appendf(nil, "%d.%06d [%d %s]", now.Unix(), now.Nanosecond()/1000, c.DB(), source)
	for _, word := range redacted(c) {
		line = resp.AppendQuoted(append(line, ' '), word)
	}
	text := string(line)
	for _, monitor := range o.monitors {
		monitor.Push().Status(text)
	}
}
