package sentinel

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/glob"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/config"
	"github.com/picket-ha/picket/sentinel/internal/machine"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

func (a *agent) monitor(r *frontend.Request) error {
	quorum, isQuorum := resp.ParseInt(r.Args[5])
	_, isPort := resp.ParseInt(r.Args[4])
	switch {
	case !isQuorum || quorum > math.MaxInt32:
		return errors.New("Invalid quorum")
	case !isPort:
		return errors.New("Invalid port")
	case quorum < 1:
		return errors.New("Quorum must be 1 or greater.")
	}
	addr, err := wire.ParseAddress(string(r.Args[3]), string(r.Args[4]))
	if err != nil {
		return err
	}
	if err := a.machine.Monitor(string(r.Args[2]), addr, int(quorum)); err != nil {
		return err
	}
	return a.okOnceSaved(r)
}

func (a *agent) remove(r *frontend.Request) error {
	if err := a.machine.Remove(string(r.Args[2])); err != nil {
		return err
	}
	return a.okOnceSaved(r)
}

func (a *agent) reset(r *frontend.Request) error {
	r.Out.Count(a.machine.Reset(string(r.Args[2])))
	return nil
}

// set makes all of its changes or none.
func (a *agent) set(r *frontend.Request) error {
	name := string(r.Args[2])
	options, err := a.machine.MasterOptions(name)
	var changes []string
	for args := r.Args[3:]; len(args) > 0 && err == nil; {
		var change []string
		change, err = a.setOption(&options, args)
		changes, args = append(changes, strings.Join(change, " ")), args[len(change):]
	}
	if err != nil {
		return err
	}
	a.machine.SetMasterOptions(name, options, changes)
	return a.okOnceSaved(r)
}

// setOption applies the option at the start of args. It returns the words that
// it used, with any secret masked.
func (a *agent) setOption(options *config.Options, args [][]byte) ([]string, error) {
	name := string(args[0])
	invalid := func(value string) error {
		return fmt.Errorf("Invalid argument '%.128s' for SENTINEL SET '%s'", value, name)
	}
	if resp.Is(args[0], "rename-command") && len(args) > 2 {
		from, to := string(args[1]), string(args[2])
		if options.Rename(from, to) != nil {
			return nil, invalid("")
		}
		return []string{name, from, to}, nil
	}
	option := config.MasterOptions.Find(name)
	if option == nil || len(args) < 2 {
		return nil, fmt.Errorf("Unknown option or number of arguments for SENTINEL SET '%s'", name)
	}
	value := string(args[1])
	if option.Kind == config.Script {
		if err := a.permitScript(option.Name, value); err != nil {
			return nil, err
		}
	}
	if option.Set(options, value) != nil {
		return nil, invalid(value)
	}
	if option.Kind == config.Secret {
		a.warnIfUnsaved(option.Name)
		value = config.Mask
	}
	return []string{name, value}, nil
}

func (a *agent) permitScript(option, path string) error {
	switch {
	case !a.machine.Globals().AllowScriptChanges:
		return errors.New("Reconfiguration of scripts path is denied for security reasons. " +
			"Check the deny-scripts-reconfig configuration directive in your Sentinel configuration")
	case path == "" || config.CheckScript(a.port.Settings().Path(path)) == nil:
		return nil
	case option == "notification-script":
		return errors.New("Notification script seems non existing or non executable")
	}
	return errors.New("Client reconfiguration script seems non existing or non executable")
}

func (a *agent) warnIfUnsaved(secret string) {
	if a.store.Separate != "" {
		a.log.Warn("The state file holds no secret: put the new " + secret + " in the config file, or a restart will lose it")
	}
}

func (a *agent) config(r *frontend.Request) error {
	globals := a.machine.Globals()
	switch {
	case resp.Is(r.Args[2], "get") && len(r.Args) == 4:
		found := r.Out.StartMap()
		for _, option := range config.RuntimeGlobals {
			if glob.MatchFold(r.Args[3], option.Name) {
				found.Key(option.Name).BulkString(option.Get(&globals))
			}
		}
		found.End()
		return nil
	case !resp.Is(r.Args[2], "set") || len(r.Args) != 5:
		return errors.New("Only SENTINEL CONFIG GET <option> / SET <option> <value> are supported.")
	}
	option := config.RuntimeGlobals.Find(string(r.Args[3]))
	switch {
	case option == nil:
		return fmt.Errorf("Invalid argument '%s' to SENTINEL CONFIG SET", r.Args[3])
	case option.Set(&globals, string(r.Args[4])) != nil:
		return fmt.Errorf("Invalid value '%.128s' to SENTINEL CONFIG SET '%s'", r.Args[4], r.Args[3])
	case option.Kind == config.Secret:
		a.warnIfUnsaved(option.Name)
	}
	if err := a.machine.SetGlobals(globals); err != nil {
		return err
	}
	return a.okOnceSaved(r)
}

func (a *agent) debug(r *frontend.Request) error {
	tuning := a.machine.Tuning()
	if len(r.Args) == 2 {
		r.Out.Map(len(machine.Tunables))
		for _, option := range machine.Tunables {
			r.Out.BulkString(strings.ToUpper(option.Name))
			r.Out.BulkString(option.Get(&tuning))
		}
		return nil
	}
	for args := r.Args[2:]; len(args) > 0; args = args[2:] {
		option := machine.Tunables.Find(string(args[0]))
		if option == nil || len(args) < 2 {
			return fmt.Errorf("Unknown option or number of arguments for SENTINEL DEBUG '%s'", args[0])
		}
		if option.Set(&tuning, string(args[1])) != nil {
			return fmt.Errorf("Invalid argument '%s' for SENTINEL DEBUG '%s'", args[1], args[0])
		}
	}
	a.machine.Tune(tuning)
	r.Out.OK()
	return nil
}
