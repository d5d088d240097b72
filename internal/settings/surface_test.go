package settings

import (
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestSurfaceOfDirectives(t *testing.T) {
	testkit.KeepsPromise(t, "directives", DefaultNode().table().names())
}
