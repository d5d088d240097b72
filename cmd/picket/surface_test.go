package main

import (
	"testing"

	"github.com/spf13/pflag"

	"github.com/picket-ha/picket/internal/testkit"
)

// A flag's variable and its key in the YAML file follow from its name.
func TestSurfaceOfFlags(t *testing.T) {
	var names []string
	for _, cmd := range newRoot().Commands() {
		names = append(names, cmd.CommandPath())
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			names = append(names, cmd.CommandPath()+" --"+f.Name+" "+f.Value.Type())
		})
	}
	testkit.KeepsPromise(t, "flags", names)
}
