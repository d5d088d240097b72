package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/daemon"
	"github.com/picket-ha/picket/internal/settings"
)

// directives is a command line in the style of redis-server.
type directives struct {
	file  string
	lines []conf.Line
	stdin []byte
}

// takeDirectives makes cmd read its arguments as redis-server does.
func takeDirectives(cmd *cobra.Command, run func(directives) error) *cobra.Command {
	cmd.DisableFlagParsing, cmd.DisableFlagsInUseLine = true, true
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 {
			switch args[0] {
			case "-h", "--help":
				return cmd.Help()
			case "-v", "--version":
				fmt.Fprintln(cmd.OutOrStdout(), redisVersionLine())
				return nil
			}
		}
		var stdin bytes.Buffer
		file, lines, err := settings.CommandLine(args, io.TeeReader(cmd.InOrStdin(), &stdin))
		if err != nil {
			return err
		}
		for _, line := range lines {
			// "--http" is the flag of "picket run", and means the same here. A
			// line with a number is from a file, which knows only the directive.
			if line.Number == 0 && line.Name() == "http" {
				line.Words[0] = "http-addr"
			}
		}
		err = run(directives{file, lines, stdin.Bytes()})
		// Once its log is open Redis keeps standard error for crashes, and the
		// tools around it take any text there for one.
		if logged, ok := errors.AsType[daemon.LoggedError](err); ok {
			if logged.InFile {
				fmt.Fprintln(cmd.OutOrStdout(), "picket:", err)
			}
			return exitCodeError(1)
		}
		return err
	}
	return cmd
}
