package config

import (
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestSurfaceOfDirectives(t *testing.T) {
	testkit.KeepsPromise(t, "sentinel-directives", directiveNames())
}
