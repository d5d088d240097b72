package commands

import (
	"strconv"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// blocked returns a new client that waits in a command.
func blocked(server *testkit.Server, observer *testkit.Client, line string) *testkit.Client {
	before, _ := strconv.Atoi(observer.Info("blocked_clients"))
	c := server.Client()
	c.Send(line)
	observer.AwaitInfo("blocked_clients", strconv.Itoa(before+1))
	return c
}

func TestXReadWaitsForEntriesAfterItBegan(t *testing.T) {
	onBoth(t, func(_ *testing.T, server *testkit.Server) {
		c := server.Client()
		c.Want("XADD s 5 f old", "5-0")
		c.Want("XREAD BLOCK 1 STREAMS s $", "nil")
		first := blocked(server, c, "XREAD BLOCK 0 STREAMS other s $ $")
		second := blocked(server, c, "XREAD BLOCK 0 STREAMS s 6")
		c.Play(`
			SET other string
			DEL s
			XADD s 4 f earlier
			XADD s 6 f new`)
		first.WantNext("[[s [[6-0 [f new]]]]]")
		c.Want("XADD s 7 f newer", "7-0")
		second.WantNext("[[s [[7-0 [f newer]]]]]")
	})
}

func TestXReadGroupServesWaitersInTurn(t *testing.T) {
	for _, p := range pairings() {
		t.Run(p.name, func(t *testing.T) {
			t.Parallel()
			p.check(t, func(master *testkit.Server) {
				c := master.Client()
				c.Want("XGROUP CREATE s g $ MKSTREAM", "+OK")
				first := blocked(master, c, "XREADGROUP GROUP g first BLOCK 0 STREAMS s >")
				second := blocked(master, c, "XREADGROUP GROUP g second BLOCK 0 NOACK STREAMS s >")
				c.Want("XADD s 1 f 1", "1-0")
				first.WantNext("[[s [[1-0 [f 1]]]]]")
				c.Want("XADD s 2 f 2", "2-0")
				second.WantNext("[[s [[2-0 [f 2]]]]]")
				c.Want("XPENDING s g", "[:1 1-0 1-0 [[first 1]]]")
			})
		})
	}
}

func TestXReadGroupEndsWithItsGroup(t *testing.T) {
	const streamGone = "-UNBLOCKED the stream key no longer exists"
	onBoth(t, func(_ *testing.T, server *testkit.Server) {
		c := server.Client()
		for line, want := range map[string]string{
			"XGROUP DESTROY s g": "-NOGROUP the consumer group this client was blocked on no longer exists",
			"DEL s":              streamGone,
			"SET s string":       streamGone,
			"PEXPIRE s 1":        streamGone,
			"FLUSHALL":           streamGone,
			"SWAPDB 0 1":         streamGone,
		} {
			c.Play("FLUSHALL\nXGROUP CREATE s g $ MKSTREAM")
			reader := blocked(server, c, "XREADGROUP GROUP g c BLOCK 0 STREAMS s >")
			c.Play(line)
			reader.WantNext(want)
		}
	})
}
