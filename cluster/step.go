package cluster

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/picket-ha/picket/cluster/internal/machine"
	"github.com/picket-ha/picket/internal/settings"
)

const (
	// The node timeout is kept between these, whatever its setting.
	minTimeout = 50 * time.Millisecond
	maxTimeout = 24 * time.Hour
	// saveDelay gathers what is learned of other nodes into one write.
	saveDelay = 500 * time.Millisecond
	// consultInterval is between exchanges of gossip while this node lacks members.
	consultInterval = 250 * time.Millisecond
)

// step gives the machine an event and does what it asks. It returns the refusal
// of a command, or why the outcome is not on disk.
func (c *membership) step(event machine.Event) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ctx.Err() != nil {
		return nil
	}
	set := c.shard.Settings()
	reconfigured := c.reconfigure(set)
	effects := c.machine.Step(time.Since(c.started), c.rules(set), c.shard.Status(), event)
	c.timer.Reset(effects.Wake - time.Since(c.started))
	for _, n := range effects.Notices {
		c.log.Log(c.ctx, n.Level, n.Text)
	}

	if failing := c.unsaved != nil; effects.Promised || failing && event == nil {
		if c.unsaved = c.file.save(c.file.ticket(), c.machine.State()); c.unsaved != nil && !failing {
			c.log.Error("This node is silent in its cluster until it can save its state", "error", c.unsaved)
		}
		effects.Changed = true
	} else if effects.Changed {
		signal(c.dirty)
	}
	if c.unsaved != nil {
		c.timer.Reset(0)
		return cmp.Or(effects.Refusal, c.unsaved)
	}

	if effects.Changed || reconfigured {
		c.reassign(c.machine.View(), set)
	}
	c.lease.Store(int64(effects.Lease))
	for _, id := range effects.Redial {
		c.bus.Redial(id)
	}
	for _, e := range effects.Send {
		c.bus.Send(e)
	}
	return effects.Refusal
}

// reconfigure reports whether the settings are new.
func (c *membership) reconfigure(set *settings.Node) bool {
	old := c.settings.Swap(set)
	if old.TLS != set.TLS || old.Cluster.TLS != set.Cluster.TLS {
		if err := c.tls.Reload(busTLS(set)); err != nil {
			c.log.Error("The cluster bus cannot use the new TLS settings", "error", err)
		}
	}
	return old != set
}

func (c *membership) rules(set *settings.Node) machine.Settings {
	own := &set.Cluster
	rules := machine.Settings{
		Endpoint: machine.Endpoint{
			Announced: own.AnnounceIP, Hostname: own.AnnounceHostname, BusPort: cmp.Or(own.AnnounceBusPort, c.busPort),
			Port: cmp.Or(own.AnnouncePort, set.Port), TLSPort: cmp.Or(own.AnnounceTLSPort, set.TLS.Port),
		},
		NodeTimeout:  min(max(own.NodeTimeout, minTimeout), maxTimeout),
		FullCoverage: own.RequireFullCoverage, NoFailover: own.ReplicaNoFailover,
		Migrate: own.AllowReplicaMigration, Barrier: own.MigrationBarrier,
	}
	// An idle master speaks once a ping period, and it takes one timeout to find it failed.
	if factor := time.Duration(own.ReplicaValidityFactor); factor > 0 {
		rules.MaxDataAge = set.ReplPingReplicaPeriod + min(factor+1, machine.Never/rules.NodeTimeout)*rules.NodeTimeout
	}
	return rules
}

func (c *membership) view() *machine.View {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.machine.View()
}

func (c *membership) keepTime() {
	consult := time.NewTicker(consultInterval)
	defer consult.Stop()
	for {
		select {
		case <-c.ctx.Done():
			return
		case <-consult.C:
			c.consult()
			continue
		case <-c.wake:
		case <-c.timer.C:
		}
		if c.step(nil) != nil {
			c.pause(saveDelay) // before the disk is tried again
		}
	}
}

func (c *membership) consult() {
	c.mu.Lock()
	defer c.mu.Unlock()
	addr := ""
	if informants := c.machine.Informants(); len(informants) > 0 {
		addr = informants[rand.IntN(len(informants))]
	}
	c.bus.Consult(addr)
}

func (c *membership) pause(length time.Duration) {
	select {
	case <-c.ctx.Done():
	case <-time.After(length):
	}
}

// keepFile saves what is no promise, without making the machine wait for the disk.
func (c *membership) keepFile() {
	for failing := false; ; {
		select {
		case <-c.ctx.Done():
			return
		case <-c.dirty:
		}
		c.pause(saveDelay)
		err := c.save()
		if err != nil && !failing {
			c.log.Warn("What this node knows of the others is not on disk", "error", err)
		}
		if failing = err != nil; failing {
			signal(c.dirty)
		}
	}
}

func (c *membership) save() error {
	c.mu.Lock()
	ticket, state := c.file.ticket(), c.machine.State()
	c.mu.Unlock()
	return c.file.save(ticket, state)
}
