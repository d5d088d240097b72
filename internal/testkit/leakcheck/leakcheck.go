// Package leakcheck fails a package's tests if they leave a goroutine behind.
package leakcheck

import (
	"fmt"
	"os"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/picket-ha/picket/internal/testkit"
)

// Main is the body of a TestMain. goleak alone waits for half a second, and some
// goroutines of memberlist and go-redis notice a Close only at their next timer.
func Main(m *testing.M) {
	code := m.Run()
	for deadline := time.Now().Add(testkit.Patience); code == 0; {
		err := goleak.Find()
		if err == nil {
			break
		}
		if time.Now().After(deadline) {
			fmt.Fprintln(os.Stderr, err)
			code = 1
		}
	}
	os.Exit(code)
}
