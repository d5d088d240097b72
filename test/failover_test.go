package test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/picket-ha/picket/internal/testkit"
)

// successor waits for a host other than old to take a write. Unlike settle, it
// asks nothing of old.
func (s *site) successor(old *host) (master *host) {
	s.t.Helper()
	others := s.except(old)
	testkit.Until(s.t, "another host takes a write", func() bool {
		i := slices.IndexFunc(others, func(h *host) bool { return expectReply(h.addr, "SET probe 1", "+OK") == nil })
		master = others[max(i, 0)]
		return i >= 0
	})
	return master
}

// wantEpoch requires that the group have stayed in an epoch.
func (s *site) wantEpoch(epoch uint64) {
	s.t.Helper()
	s.protected()
	for _, h := range s.hosts {
		if status := h.status(); status.Epoch != epoch {
			s.t.Errorf("%s is in epoch %d, not %d: %+v", h.addr, status.Epoch, epoch, status.Failovers)
		}
	}
}

func TestReplicaInItsFirstSyncDoesNotWin(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun)
	master := s.settle()
	master.client().Play(`EVAL "for i = 1, 2000 do redis.call('set', i, i) end" 0`)
	favourite := s.addHost()
	s.configure(favourite, master, "replica-priority 1", "key-load-delay 1000000")
	favourite.start(picketRun)
	favourite.client().AwaitInfo("master_sync_in_progress", "1")

	master.crash()
	winner := s.successor(master)
	if winner == favourite {
		t.Fatal("the replica without data won")
	}
	winner.client().Want("GET 2000", "2000")
}

func TestPreferredReplicaCatchesUpBeforeItWins(t *testing.T) {
	t.Parallel()
	s := startWiredGroup(t)
	master := s.settle()
	laggard := s.except(master)[1]
	laggard.client().Want("CONFIG SET replica-priority 1", "+OK")
	master.wiring.node.StallFrom(laggard.wiring.source)
	master.client().Want("SET k unseen", "+OK")
	laggard.client().Want("GET k", "nil")

	master.crash()
	testkit.Await(t, laggard.addr, "SET k v GET", "unseen")
}

func TestSlowCommandIsNoFailure(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun, "enable-debug-command local")
	master := s.settle()
	epoch := master.status().Epoch
	master.client().Play("DEBUG SLEEP 2 \n SET k v")
	s.wantEpoch(epoch)
}

func TestWedgedMasterIsReplaced(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun, "busy-reply-threshold 500")
	wedged := s.settle()
	wedged.client().Play("SET k before")
	wedged.client().Send(`EVAL "redis.call('set', 'k', 'half done') while true do end" 0`)
	s.successor(wedged).client().Want("GET k", "before")
}

func TestOneBrokenLinkDisturbsNobody(t *testing.T) {
	t.Parallel()
	s := startWiredGroup(t)
	w := startFailoverWriter(t, s)
	master := s.settle()
	epoch := master.status().Epoch
	loner := s.except(master)[0]
	master.ignore(loner)
	loner.ignore(master)

	// By then it has called for an election, in vain.
	loner.processes[0].WaitLog("Cannot choose a master yet")
	master.client().Want("SET k v", "+OK")
	s.heal()
	w.carriesOn(s)
	s.wantEpoch(epoch)
}

func TestIsolatedMasterStopsServing(t *testing.T) {
	t.Parallel()
	s := startWiredGroup(t)
	old := s.settle()
	writer, reader := old.client(), old.client()
	writer.Want("SET k acknowledged", "+OK")
	s.isolate(old)
	writer.Send("SET k doubtful")
	writer.WantClosed()
	reader.WantClosed()
	old.client().Play(`
		PING => +PONG
		ROLE => [slave ...]
		SET k v => -READONLY ...
		GET k => -MASTERDOWN ...`)

	s.successor(old).client().Want("GET k", "acknowledged")
	s.heal()
	s.protected()
	testkit.Await(t, old.addr, "GET k", "acknowledged")
}

func TestAsyncAcknowledgesWithoutReplicas(t *testing.T) {
	t.Parallel()
	s := startWiredGroup(t, "write-ack async")
	master := s.settle()
	master.wiring.node.Stall()
	master.client().Want("SET k v", "+OK")
	for _, h := range s.except(master) {
		h.client().Want("GET k", "nil")
	}
}

func TestEveryKindOfClientFollowsASwitch(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun)
	old := s.settle()
	newClient := func() *redis.Client {
		c := redis.NewFailoverClient(&redis.FailoverOptions{MasterName: masterName, SentinelAddrs: s.sentinels()})
		t.Cleanup(func() { _ = c.Close() })
		return c
	}
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()

	idle := newClient()
	if err := idle.Ping(ctx).Err(); err != nil {
		t.Fatal(err)
	}
	messages := newClient().Subscribe(ctx, "news").Channel()
	popped, blocked := make(chan []string, 1), newClient()
	go func() {
		for ctx.Err() == nil {
			if job, err := blocked.BLPop(ctx, 0, "jobs").Result(); err == nil {
				popped <- job
				return
			}
		}
	}()
	// Clients that do not listen to the agents learn of a switch by being closed.
	plain := []*testkit.Client{old.client(), old.client(), old.client()}
	plain[0].Want("PING", "+PONG")
	plain[1].Send("BLPOP other 0")
	plain[2].Want("SUBSCRIBE other", "[subscribe other :1]")
	old.client().AwaitInfo("blocked_clients", "2")
	testkit.Await(t, old.addr, "PUBSUB NUMSUB news", "[news :1]")

	s.switchover(old)
	for _, c := range plain {
		c.WantClosed()
	}
	master := s.settle().client()
	master.Await("PUBSUB NUMSUB news", "[news :1]")
	master.Play("PUBLISH news hello \n RPUSH jobs one")
	if got := fmt.Sprint(testkit.Receive(t, messages).Payload, testkit.Receive(t, popped)); got != "hello[jobs one]" {
		t.Errorf("the subscriber and the blocked client got %s", got)
	}
	if err := idle.Set(ctx, "k", "v", 0).Err(); err != nil {
		t.Error(err)
	}
	if syncs := master.Info("sync_full"); syncs != "0" {
		t.Errorf("the switch took %s full syncs", syncs)
	}
}
