package bundle

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/sentinel"
)

const (
	defaultName      = "mymaster"
	defaultDownAfter = time.Second
	// builtIn is the source of the lines that stand in for a missing file.
	builtIn = "picket run"
)

// Config is all that one member of a group is told.
type Config struct {
	Node  *settings.Node
	Agent control.LoadedAgent
	// Name is the group's master name. It is empty if sentinel.conf monitors
	// several and no option chooses; the group then finds its own.
	Name string
	// Join lists sentinel addresses.
	Join []string
}

// Load layers, from weakest to strongest: defaults, redis.conf and
// sentinel.conf, the YAML file, PICKET_* variables, and the flags of
// DefineFlags. It changes nothing on disk.
func Load(cmd *cobra.Command) (*Config, error) {
	o, err := readOptions(cmd)
	if err != nil {
		return nil, err
	}
	if err := o.readPassword(); err != nil {
		return nil, err
	}
	c := &Config{}
	if err := c.loadNode(o); err != nil {
		return nil, err
	}
	if err := c.loadAgent(o); err != nil {
		return nil, err
	}
	if c.Join, err = o.joinAddresses(listenPort(c.Agent.Settings())); err != nil {
		return nil, err
	}
	return c, c.check(o)
}

func (c *Config) loadNode(o options) error {
	file, lines, err := o.file("redis-conf")
	if err != nil {
		return err
	}
	extra, err := o.extraLines("redis")
	if err != nil {
		return err
	}
	c.Node = settings.DefaultNode()
	c.Node.File = file
	if len(o.items("join")) == 0 && o.text("sentinel-conf") == "" {
		c.Node.GroupSize = 1
	}
	err = c.Node.Apply(slices.Concat(lines, extra, o.sharedLines(),
		o.line("port", "port"),
		o.line("announce", "replica-announce-ip"),
		o.line("password", "masterauth"),
		o.line("http", "http-addr"),
		o.line("group-size", "group-size"),
		o.line("write-ack", "write-ack")))
	if err != nil {
		return err
	}
	// Unlike the directive, the option may name a directory that is yet to be made.
	if dir := o.text("dir"); dir != "" {
		if c.Node.Dir, err = filepath.Abs(dir); err != nil {
			return err
		}
	}
	c.Node.StateFile = cmp.Or(c.Node.StateFile, fmt.Sprintf("picket-group-%d.json", listenPort(&c.Node.Common)))
	return nil
}

func (c *Config) loadAgent(o options) error {
	file, lines, err := o.file("sentinel-conf")
	if err != nil {
		return err
	}
	extra, err := o.extraLines("sentinel")
	if err != nil {
		return err
	}
	if c.Name, err = o.masterName(file, lines); err != nil {
		return err
	}
	if file == "" {
		lines = c.standInForSentinelConf()
	}
	downAfter, err := o.downAfterLine(c.Name)
	if err != nil {
		return err
	}
	lines = slices.Concat(lines, extra, o.sharedLines(), downAfter,
		o.line("sentinel-port", "port"),
		o.hostnameLines(),
		o.line("announce", "sentinel", "announce-ip"),
		o.line("password", "sentinel", "sentinel-pass"),
		o.line("password", "sentinel", "auth-pass", c.Name))

	// Loading an agent reads its state, so where that is must be settled first.
	agent := settings.DefaultSentinel()
	if err := agent.Apply(lines); err != nil {
		return err
	}
	if file == "" || o.text("dir") != "" {
		agent.Dir = c.Node.Dir
	}
	// The node's directory is the one that lasts: the sample sentinel.conf says "dir /tmp".
	state := agent.Path(cmp.Or(agent.StateFile, c.Node.Path(fmt.Sprintf("picket-agent-%d.state", listenPort(agent)))))
	lines = append(lines, conf.Line{Words: []string{"state-file", state}, Source: builtIn})
	if c.Agent, err = sentinel.Wire(control.AgentParts{File: file, Lines: lines}); err != nil {
		return err
	}
	c.Agent.Settings().Dir = agent.Dir
	return nil
}

// standInForSentinelConf makes an agent that is as closed to strangers as its
// node, and watches that node or its master until the group has formed.
func (c *Config) standInForSentinelConf() []conf.Line {
	node := c.Node
	master := cmp.Or(node.ReplicaOf, settings.Address{Host: ownHost(node), Port: listenPort(&node.Common)})
	words := [][]string{
		append([]string{"bind"}, node.Bind...),
		{"protected-mode", yesNo(node.ProtectedMode)},
		{"sentinel", "resolve-hostnames", "yes"},
		{"sentinel", "monitor", c.Name, master.Host, strconv.Itoa(master.Port), strconv.Itoa(node.GroupSize/2 + 1)},
		{"sentinel", "down-after-milliseconds", c.Name, milliseconds(defaultDownAfter)},
	}
	if node.RequirePass != "" {
		words = append(words, []string{"requirepass", node.RequirePass}, []string{"sentinel", "auth-pass", c.Name, node.RequirePass})
	}
	lines := make([]conf.Line, len(words))
	for i := range words {
		lines[i] = conf.Line{Words: words[i], Source: builtIn}
	}
	return lines
}

// check refuses what each half accepts alone but could not work.
func (c *Config) check(o options) error {
	if c.Node.Cluster.Enabled {
		return errors.New(`cluster-enabled needs "picket server": a member of a group cannot also be a node of a cluster`)
	}
	// The group would form, but its agents would be cut off from every node, and
	// its own port would be open to callers that the node's turns away.
	if tls := c.Node.TLS.Port; tls != 0 && tls == listenPort(&c.Node.Common) && !c.Agent.Settings().TLS.Replication && o.text("sentinel-conf") == "" {
		return errors.New("the node is reached over TLS, so the agent needs tls-port, tls-replication yes and certificates too: " +
			"give them by --sentinel or --sentinel-conf")
	}
	if port := listenPort(&c.Node.Common); port == listenPort(c.Agent.Settings()) {
		return fmt.Errorf("the node and the agent cannot share port %d", port)
	}
	if c.Node.Path(c.Node.StateFile) == c.Agent.Settings().Path(c.Agent.Settings().StateFile) {
		return fmt.Errorf("the node and the agent cannot share the state file %s", c.Node.StateFile)
	}
	remote := slices.IndexFunc(c.Join, func(addr string) bool { return !isLoopback(addr) })
	if remote >= 0 && (refusesOtherHosts(&c.Node.Common) || refusesOtherHosts(c.Agent.Settings())) {
		return o.errorf("join", "%s could not reach this member, which serves only loopback until it has a password: "+
			"set --password or PICKET_PASSWORD, or, on a trusted network, --protected-mode no", c.Join[remote])
	}
	return nil
}

// HTTPAddr is where the member serves HTTP for both halves, or empty.
func (c *Config) HTTPAddr() string { return cmp.Or(c.Node.HTTPAddr, c.Agent.Settings().HTTPAddr) }

// Describe lists the settings that differ from the defaults, with secrets masked.
func (c *Config) Describe() []string {
	lines := slices.Concat([]string{"# Node"}, c.Node.Describe(), []string{"", "# Agent"}, c.Agent.Describe())
	if len(c.Join) > 0 {
		lines = append(lines, "", "# Joins "+strings.Join(c.Join, ", "))
	}
	return lines
}

func refusesOtherHosts(c *settings.Common) bool {
	return c.ProtectedMode && c.RequirePass == "" && len(c.Users) == 0 && c.ACLFile == ""
}

// listenPort is the port that other members dial.
func listenPort(c *settings.Common) int {
	if c.TLS.Replication || c.Port == 0 {
		return cmp.Or(c.TLS.Port, c.Port)
	}
	return c.Port
}

// ownHost is an address at which the agent finds the node beside it.
func ownHost(node *settings.Node) string {
	ips := node.BoundIPs()
	switch {
	case len(ips) == 0 || ips[0] == "0.0.0.0":
		return "127.0.0.1"
	case ips[0] == "::":
		return "::1"
	}
	return ips[0]
}
