// Package version says which Picket this is and which Redis it stands in for.
package version

import "runtime/debug"

const (
	// Redis is the version that INFO and HELLO report. Clients choose
	// features by it, so it names the Redis whose behaviour Picket follows.
	Redis = "7.0.15"
	// Picket is the version of this program.
	Picket = "0.1.0"
)

// Commit returns the first eight digits of the commit that this binary was
// built from, or zeros if the build did not record one, and whether the tree
// had uncommitted changes.
func Commit() (id string, dirty bool) {
	id = "00000000"
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return id, false
	}
	for _, setting := range info.Settings {
		switch setting.Key {
		case "vcs.revision":
			id = setting.Value[:min(len(id), len(setting.Value))]
		case "vcs.modified":
			dirty = setting.Value == "true"
		}
	}
	return id, dirty
}
