package commands

import (
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestEndlessSampleCostsOnlyItsConnection(t *testing.T) {
	t.Parallel()
	server := testkit.PicketServer(t, "client-output-buffer-limit normal 1mb 0 0")
	c := server.Client()
	c.Play(`SADD set ""
		HSET hash "" ""
		ZADD zset 0 ""`)
	for _, line := range []string{
		"SRANDMEMBER set -9223372036854775807",
		"HRANDFIELD hash -4000000000000000000 WITHVALUES",
		"ZRANDMEMBER zset -4000000000000000000 WITHSCORES",
	} {
		greedy := server.Client()
		greedy.Send(line)
		greedy.WantClosed()
	}
	c.Want("DBSIZE", ":3")
}

func TestSortStoresNoMoreThanMaxMemory(t *testing.T) {
	t.Parallel()
	c := testkit.PicketServer(t, "maxmemory 64mb").Client()
	c.Want("SETRANGE big:1 1000000 x", ":1000001")
	c.Want("RPUSH list"+strings.Repeat(" 1", 100), ":100")
	c.Want("SORT list STORE result"+strings.Repeat(" GET big:*", 1000), "-OOM ...")
	c.Want("EXISTS result", ":0")
}
