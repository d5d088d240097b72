// Picket is one program in place of redis-server and redis-sentinel. Run
// "picket help" for its commands.
package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	redislog "github.com/redis/go-redis/v9/logging"
	"github.com/spf13/cobra"
)

func main() {
	// go-redis has one logger for the process, and prints every failed dial.
	redislog.Disable()

	root := newRoot()
	root.SetArgs(arguments(os.Args))
	if err := root.Execute(); err != nil {
		if code, ok := errors.AsType[exitCodeError](err); ok {
			os.Exit(int(code))
		}
		fmt.Fprintln(os.Stderr, "picket:", err)
		os.Exit(1)
	}
}

// exitCodeError ends a command that has already said all there is to say.
type exitCodeError int

func (e exitCodeError) Error() string { return fmt.Sprintf("exit code %d", int(e)) }

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "picket",
		Short: "Redis-compatible storage that fails over fast and loses no acknowledged write",
		Example: `  picket demo
  PICKET_PASSWORD=secret picket run --join host1,host2,host3`,
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see '%s --help')", err, cmd.CommandPath())
	})
	root.AddCommand(newRun(), newServer(), newSentinel(), newDemo(), newDev(),
		newStatus(), newSwitchover(), newMaintenance(), newForget(), newCheck(), newVersion())
	return root
}

// oneArgument is cobra.ExactArgs(1) with an error that says what is wanted.
func oneArgument(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one argument: %s", cmd.Name(), what)
		}
		return nil
	}
}

// arguments gives the names of Redis's programs their meaning. As in Redis, a
// name such as redis-sentinel-7 counts too.
func arguments(argv []string) []string {
	name, args := filepath.Base(argv[0]), slices.Clone(argv[1:])
	switch {
	case strings.Contains(name, "redis-sentinel"):
		args = slices.Insert(args, 0, "sentinel")
	case strings.Contains(name, "redis-server"):
		args = slices.Insert(args, 0, "server")
	case len(args) == 1 && (args[0] == "--version" || args[0] == "-v"):
		// Cobra's own flag needs text/template, which makes the linker keep every method.
		args[0] = "version"
	}
	if len(args) > 0 && args[0] == "server" && slices.Contains(args, "--sentinel") {
		args = slices.Concat([]string{"sentinel"}, args[1:])
	}
	return args
}
