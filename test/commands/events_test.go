package commands

import (
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestKeyspaceEvents(t *testing.T) {
	onBoth(t, func(_ *testing.T, server *testkit.Server) {
		c, listener := server.Client(), server.Client()
		c.Want("CONFIG SET notify-keyspace-events KA", "+OK")
		listener.Want("SUBSCRIBE __keyspace@0__:k", "[subscribe ... :1]")
		for _, step := range [][2]string{
			{"SETBIT k 0 1", "setbit"},
			{"SETBIT k 0 1", ""},
			{"BITFIELD k SET u1 0 1", ""},
			{"BITFIELD k INCRBY u4 0 1", "setbit"},
			{"BITOP NOT k k", "set"},
			{"BITOP OR k missing", "del"},
			{"PFADD k a", "pfadd"},
			{"PFADD k a", ""},
			{"PFCOUNT k", ""},
			{"PFMERGE k", "pfadd"},
			{"DEL k", "del"},
			{"XGROUP CREATE k g $ MKSTREAM", "xgroup-create"},
			{"XADD k 1 f v", "xadd"},
			{"XADD k MAXLEN 1 2 f v", "xadd xtrim"},
			{"XREADGROUP GROUP g a STREAMS k >", "xgroup-createconsumer"},
			{"XCLAIM k g b 0 2", "xgroup-createconsumer"},
			{"XAUTOCLAIM k g c 0 -", "xgroup-createconsumer"},
			{"XACK k g 2", ""},
			{"XGROUP DELCONSUMER k g a", "xgroup-delconsumer"},
			{"XGROUP SETID k g 0", "xgroup-setid"},
			{"XGROUP DESTROY k g", "xgroup-destroy"},
			{"XSETID k 3", "xsetid"},
			{"XTRIM k MAXLEN 0", "xtrim"},
			{"XADD k 4 f v", "xadd"},
			{"XDEL k 4", "xdel"},
		} {
			c.Play(step[0])
			for event := range strings.FieldsSeq(step[1]) {
				listener.WantNext("[message __keyspace@0__:k " + event + "]")
			}
			listener.Want("PING", `[pong ""]`)
		}
	})
}
