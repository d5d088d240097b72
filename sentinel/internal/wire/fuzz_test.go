package wire

import (
	"strings"
	"testing"
)

func FuzzHello(f *testing.F) {
	f.Add("127.0.0.1,26379," + strings.Repeat("a", IDLength) + ",7,my,master,::1,6379,5")
	f.Fuzz(func(t *testing.T, payload string) {
		hello, err := ParseHello(payload)
		if err != nil {
			return
		}
		if again, err := ParseHello(hello.String()); err != nil || again != hello {
			t.Errorf("%+v reads back as %+v, %v", hello, again, err)
		}
	})
}

// What a node reports ends up in config files, events and script arguments.
func FuzzInfo(f *testing.F) {
	f.Add("run_id:" + strings.Repeat("a", IDLength) + "\r\nrole:master\r\nslave0:ip=::1,port=6380,state=online\r\nmaster_repl_offset:9\r\n")
	f.Add("role:slave\nmaster_host:localhost\nmaster_port:6379\nmaster_link_status:down\nmaster_link_down_since_seconds:-1\nslave_priority:1\n")
	f.Fuzz(func(t *testing.T, text string) {
		info := ParseInfo(text)
		for _, listed := range append(info.Replicas, Follower{Addr: info.Upstream}) {
			if addr := listed.Addr; addr != (Address{}) && (addr.Port < 1 || addr.Port > 65535 || strings.ContainsAny(addr.Host, " ,\"'\r\n\x00")) {
				t.Errorf("it gives the address %q", addr)
			}
		}
		if info.Priority < 0 || info.RunID != "" && !IsID(info.RunID) {
			t.Errorf("it gives %+v", info)
		}
	})
}
