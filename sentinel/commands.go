package sentinel

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/machine"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// sharedCommands are those that a data node has too. Redis Sentinel 7.0 lacks
// QUIT and RESET, so they work but are not listed.
func sharedCommands() []frontend.Command {
	rows := frontend.Commands()
	for i, row := range rows {
		if row.Name == "quit" || row.Name == "reset" {
			rows[i].Flags |= command.Hidden
		}
	}
	return rows
}

func (a *agent) commandRows() []frontend.Command {
	const always = command.Loading | command.Stale
	return []frontend.Command{
		{Name: "sentinel", Arity: -2, Flags: command.Admin, Subcommands: a.subcommands()},
		{Name: "info", Arity: -1, Flags: always, ACL: command.CatDangerous, Run: a.info},
		{Name: "publish", Arity: 3, Flags: always | command.PubSub | command.Fast, Channels: command.Channels{Last: 1}, Run: a.publish},
		{Name: "role", Arity: 1, Flags: always | command.NoScript | command.Fast, ACL: command.CatAdmin | command.CatDangerous, Run: a.role},
		{Name: "shutdown", Arity: -1, Flags: always | command.Admin | command.NoScript | command.NoMulti | command.AllowBusy, Run: a.shutdown},
	}
}

func (a *agent) subcommands() []frontend.Command {
	// Redis 7.0 lists none of the extras: Valkey's spellings, and Picket's own.
	const admin, extra = command.Admin, command.Admin | command.Hidden
	return []frontend.Command{
		{Name: "ckquorum", Arity: 3, Flags: admin, Run: a.checkQuorum},
		{Name: "config", Arity: -3, Flags: admin, Run: a.config},
		{Name: "debug", Arity: -2, Flags: admin, Run: a.debug},
		{Name: "failover", Arity: -3, Flags: admin, Run: a.failover},
		{Name: "flushconfig", Arity: 2, Flags: admin, Run: a.okOnceSaved},
		{Name: "get-master-addr-by-name", Arity: 3, Flags: admin, Run: a.masterAddress},
		{Name: "help", Arity: 2, Flags: command.Loading | command.Stale, Run: help},
		{Name: "info-cache", Arity: -3, Flags: admin, Run: a.infoCache},
		{Name: "is-master-down-by-addr", Arity: 6, Flags: admin, Run: a.isMasterDown},
		{Name: "master", Arity: 3, Flags: admin, Run: a.aboutMaster(writeMaster)},
		{Name: "masters", Arity: 2, Flags: admin, Run: a.masters},
		{Name: "monitor", Arity: 6, Flags: admin, Run: a.monitor},
		{Name: "myid", Arity: 2, Flags: admin, Run: a.myID},
		{Name: "pending-scripts", Arity: 2, Flags: admin, Run: a.pendingScripts},
		{Name: "remove", Arity: 3, Flags: admin, Run: a.remove},
		{Name: "replicas", Arity: 3, Flags: admin, Run: a.aboutMaster(writeReplicas)},
		{Name: "reset", Arity: 3, Flags: admin, Run: a.reset},
		{Name: "sentinels", Arity: 3, Flags: admin, Run: a.aboutMaster(writePeers)},
		{Name: "set", Arity: -5, Flags: admin, Run: a.set},
		{Name: "simulate-failure", Arity: -3, Flags: admin, Run: a.simulateFailure},
		{Name: "slaves", Arity: 3, Flags: admin, Run: a.aboutMaster(writeReplicas)},

		{Name: "get-primary-addr-by-name", Arity: 3, Flags: extra, Run: a.masterAddress},
		{Name: "is-primary-down-by-addr", Arity: 6, Flags: extra, Run: a.isMasterDown},
		{Name: "primaries", Arity: 2, Flags: extra, Run: a.masters},
		{Name: "primary", Arity: 3, Flags: extra, Run: a.aboutMaster(writeMaster)},

		{Name: "forget", Arity: 4, Flags: extra, Run: a.forget},
		{Name: "group", Arity: 3, Flags: extra, Run: a.describeGroup},
		{Name: "maintenance", Arity: -4, Flags: extra, Run: a.maintain},
		{Name: "overview", Arity: 3, Flags: extra, Run: a.describeForOperator},
		{Name: "stream", Arity: 3, Flags: extra, Run: a.stream},
	}
}

// execute runs a command of any kind, under the lock.
func (a *agent) execute(r *frontend.Request) error {
	if a.pause.postpone(r) {
		return nil
	}
	a.clocked()
	defer a.carryOut()
	return a.commands.Run(r.Spec, r)
}

// replyLater suspends a client, and returns the function that answers it: with
// the error, or else the reply, or else OK. That must be called once, under the
// lock, after the handler has returned.
func replyLater(r *frontend.Request) func(reply func(*resp.Writer), err error) {
	client, port := r.Client, r.Service()
	client.Suspend()
	return func(reply func(*resp.Writer), err error) {
		switch out := client.StartReply(); {
		case err != nil:
			port.CountError(err)
			out.Error(err)
		case reply != nil:
			reply(out)
		default:
			out.OK()
		}
		client.EndReply()
		client.Resume()
	}
}

// replyFrom answers a client with the outcome of work, which runs without the lock.
func (a *agent) replyFrom(r *frontend.Request, work func() (reply func(*resp.Writer), err error)) {
	answer := replyLater(r)
	a.tasks.Go(func() {
		reply, err := work()
		a.port.Lock()
		defer a.port.Unlock()
		answer(reply, err)
	})
}

func (a *agent) publish(r *frontend.Request) error {
	if string(r.Args[1]) != wire.HelloChannel {
		return errors.New("Only HELLO messages are accepted by Sentinel instances.")
	}
	if err := r.Client.PermitHello(); err != nil {
		return err
	}
	if err := a.machine.Hello(string(r.Args[2])); err != nil {
		return err
	}
	r.Out.Int(1)
	return nil
}

func (a *agent) role(r *frontend.Request) error {
	r.Out.Array(2)
	r.Out.BulkString("sentinel")
	r.Out.Strings(a.machine.Names()...)
	return nil
}

func (a *agent) shutdown(r *frontend.Request) error {
	for _, arg := range r.Args[1:] {
		if word := strings.ToLower(string(arg)); word == "abort" && len(r.Args) == 2 {
			return errors.New("No shutdown in progress.")
		} else if !slices.Contains([]string{"nosave", "save", "now", "force"}, word) {
			return errSyntax
		}
	}
	a.log.Warn("User requested shutdown...")
	a.stop(nil)
	r.Client.Quit()
	return nil
}

var (
	errSyntax     = errors.New("syntax error")
	errNotInteger = errors.New("value is not an integer or out of range")
)

func (a *agent) myID(r *frontend.Request) error {
	r.Out.BulkString(a.machine.ID())
	return nil
}

func (a *agent) masterAddress(r *frontend.Request) error {
	if addr, ok := a.machine.MasterAddress(string(r.Args[2])); ok {
		r.Out.Strings(addr.Words()...)
	} else {
		r.Out.NullArray()
	}
	return nil
}

func (a *agent) isMasterDown(r *frontend.Request) error {
	_, isPort := resp.ParseInt(r.Args[3])
	epoch, isEpoch := resp.ParseInt(r.Args[4])
	if !isPort || !isEpoch {
		return errNotInteger
	}
	var answer machine.Answer
	if addr, err := wire.ParseAddress(string(r.Args[2]), string(r.Args[3])); err == nil {
		answer = a.machine.Question(addr, election.Epoch(max(epoch, 0)), string(r.Args[5]))
	}
	r.Client.Await(int64(answer.After))
	r.Out.Array(3)
	r.Out.Flag(answer.Down)
	r.Out.BulkString(cmp.Or(answer.Vote.Leader, "*"))
	r.Out.Int(int64(answer.Vote.Epoch))
	return nil
}

const helpText = `SENTINEL <subcommand> [<arg> [value] [opt] ...]. Subcommands are:
CKQUORUM <name>
    Say whether enough agents can be reached to fail this master over.
CONFIG GET <pattern> | CONFIG SET <setting> <value>
    Read or change the settings that apply to all masters.
DEBUG [<period> <milliseconds> ...]
    List or change the agent's internal periods.
FAILOVER <name> [FORCE | COORDINATED] [TO <host> <port>]
    Promote a replica now, without loss if the master can be paused.
FLUSHCONFIG
    Save the agent's state.
FORGET <name> <member>
    Take a member out of a Picket group for good.
GET-MASTER-ADDR-BY-NAME <name>
    Give the host and port of the master.
GROUP <name>
    Describe a Picket group, in JSON.
INFO-CACHE <name> [<name> ...]
    Give the last INFO of each node, and its age.
IS-MASTER-DOWN-BY-ADDR <ip> <port> <epoch> <id or *>
    Say whether this agent finds that master down, and vote for the given agent.
MAINTENANCE <name> <milliseconds>
    Suspend automatic failover for that long; 0 resumes it.
MASTER <name> | MASTERS
    Describe one master, or all.
MONITOR <name> <host> <port> <quorum>
    Start to watch a master.
MYID
    Give this agent's ID.
OVERVIEW <name>
    Give what picket status shows of a master, in JSON.
PENDING-SCRIPTS
    List the scripts that are running or waiting.
REMOVE <name>
    Stop watching a master.
REPLICAS <name>
    Describe the replicas of a master.
RESET <pattern>
    Forget the replicas and agents that are gone, for each matching master.
SENTINELS <name>
    Describe the other agents that watch a master.
SET <name> <option> <value> [<option> <value> ...]
    Change the options of a master.
SIMULATE-FAILURE [CRASH-AFTER-ELECTION] [CRASH-AFTER-PROMOTION] [HELP]
    Make the agent exit at those points of its next failover.
HELP
    Print this help.`

func help(r *frontend.Request) error {
	lines := strings.Split(helpText, "\n")
	r.Out.Array(len(lines))
	for _, line := range lines {
		r.Out.Status(line)
	}
	return nil
}
