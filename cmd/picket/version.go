package main

import (
	"fmt"
	"runtime"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/version"
)

func newVersion() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		Run:   func(cmd *cobra.Command, _ []string) { fmt.Fprintln(cmd.OutOrStdout(), versionLine()) },
	}
}

func versionLine() string {
	commit, dirty := version.Commit()
	if dirty {
		commit += "+changes"
	}
	return fmt.Sprintf("picket %s (Redis %s, commit %s, %s %s/%s)",
		version.Picket, version.Redis, commit, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

// redisVersionLine has the shape that scripts expect of "redis-server --version".
func redisVersionLine() string {
	commit, dirty := version.Commit()
	modified := 0
	if dirty {
		modified = 1
	}
	return fmt.Sprintf("Redis server v=%s sha=%s:%d malloc=go bits=%d build=picket-%s",
		version.Redis, commit, modified, strconv.IntSize, version.Picket)
}
