package heap

import (
	"runtime"
	"runtime/metrics"
	"testing"
)

func TestHeadroomIsWiderOnlyDuringALoad(t *testing.T) {
	t.Setenv("GOGC", "")
	data := make([]byte, 100<<20)
	runtime.GC()
	want := func(percent uint64) {
		t.Helper()
		setting := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		if metrics.Read(setting); setting[0].Value.Uint64() != percent {
			t.Errorf("the headroom is %d%%, want %d%%", setting[0].Value.Uint64(), percent)
		}
	}
	Govern()
	want(headroomPercent)
	done := Loading()
	want(loadingPercent)
	done()
	want(headroomPercent)
	runtime.KeepAlive(data)
}
