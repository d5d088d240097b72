package test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestOldMasterReturnsOnAnotherAddress(t *testing.T) {
	t.Parallel()
	for name, wiped := range map[string]bool{"with its disk": false, "blank": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := startSite(t, picketRun)
			w := startFailoverWriter(t, s)
			w.carriesOn(s)
			old := s.settle()
			old.crash()
			w.carriesOn(s)

			if wiped {
				old.wipe()
			}
			old.moveTo(testkit.Port(t), testkit.Port(t))
			s.configure(old, old)
			old.start(picketRun)
			master := s.hosts[slices.IndexFunc(s.hosts, func(h *host) bool { return h != old && h.checkRole(h) == nil })]
			testkit.Eventually(t, func() error {
				if expectReply(old.addr, "SET stray write", "+OK") == nil {
					t.Fatal("the old master took a write")
				}
				return old.checkRole(master)
			})
			s.protected()
			w.carriesOn(s)
		})
	}
}

func TestGroupsOfOneNameKeepApart(t *testing.T) {
	t.Parallel()
	for name, wasMaster := range map[string]bool{"on a replica's address": false, "on the master's address": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			red, blue := startSite(t, picketRun), startSite(t, picketRun)
			red.settle().client().Want("SET colour red", "+OK")
			blue.settle().client().Want("SET colour blue", "+OK")

			gone := red.settle()
			if !wasMaster {
				gone = red.except(gone)[0]
			}
			blueMaster := blue.settle()
			mover := blue.except(blueMaster)[0]
			mover.stop()
			gone.crash()
			mover.moveTo(gone.port, gone.sentinelPort)
			blue.configure(mover, blueMaster)
			mover.start(picketRun)
			blue.protected()

			// A switch makes red call on its old address, and repoint what it finds there.
			red.switchover(red.settle())
			for colour, s := range map[string]*site{"red": red, "blue": blue} {
				s.settle().client().Want("APPEND colour !", fmt.Sprint(":", len(colour)+1))
				for _, h := range s.running() {
					testkit.Await(t, h.addr, "GET colour", colour+"!")
				}
			}
			if voters := red.settle().status().Voters; voters != 2 {
				t.Errorf("red counts %d voters", voters)
			}
			if master := blue.protected(); master != blueMaster {
				t.Errorf("blue's master is now %s", master.addr)
			}
		})
	}
}

func TestReplacedMembersDoNotPileUp(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun)
	w := startFailoverWriter(t, s)
	for range 4 {
		master := s.protected()
		dead := s.except(master)[1]
		dead.crash()
		s.hosts = s.except(dead)
		fresh := s.addHost()
		s.configure(fresh, master)
		fresh.start(picketRun)
	}
	master := s.protected()
	for _, h := range s.hosts {
		testkit.Await(t, h.sentinelAddr, "SENTINEL MASTER "+masterName, "[... num-slaves 2 num-other-sentinels 2 ...]")
	}
	master.crash()
	w.carriesOn(s)
}

func TestForgottenMemberStaysOut(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun)
	master := s.settle()
	gone := s.except(master)[0]
	if output, code := testkit.Run(t, picket(t, "forget", master.addr, "--agent", gone.sentinelAddr)...); code != 1 || !strings.Contains(output, "switch over first") {
		t.Errorf("forgetting the master: exit code %d: %s", code, output)
	}
	gone.stop()
	if output, code := testkit.Run(t, picket(t, "forget", byName(gone.addr), "--agent", master.sentinelAddr)...); code != 0 {
		t.Fatal(output)
	}
	s.protected()
	master.processes[0].WaitLog("A group of two survives no failure")

	gone.start(picketRun)
	gone.processes[0].WaitLog("The group has forgotten this node")
	gone.client().Want("GET k", "-MASTERDOWN ...")
	if members := master.status().Members; len(members) != 2 {
		t.Errorf("the roster is %+v", members)
	}
}

func TestMemberRefusesToBeRepointed(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun)
	master := s.settle()
	s.except(master)[0].client().Want("REPLICAOF NO ONE", "-ERR ...member of a group...")
	master.client().Want("PUBLISH __picket__:marker {}", "-ERR ...")
	for _, h := range s.hosts {
		testkit.Await(t, h.sentinelAddr, "SENTINEL RESET *", ":1")
	}
	s.protected().crash()
	testkit.Await(t, s.settle().addr, "SET k v", "+OK")
}
