package test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/testkit"
)

// browser is one tab of a headless Chromium, driven over its DevTools pipe.
type browser struct {
	t        *testing.T
	to, from *os.File
	replies  *bufio.Reader
	calls    int
	session  string
	// complaints are the page's exceptions and breaches of its content policy.
	complaints []string
}

func startBrowser(t *testing.T) *browser {
	t.Helper()
	// Chromium's helpers may still be writing here when the test ends.
	profile, err := os.MkdirTemp("", "picket-browser-")
	must(t, err)
	cmd := exec.Command(testkit.Need(t, "chromium"), "--headless", "--remote-debugging-pipe", "--user-data-dir="+profile,
		"--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--hide-scrollbars")
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "--no-sandbox") // without which it refuses to run as root
	}
	b := &browser{t: t}
	cmd.ExtraFiles, cmd.SysProcAttr = make([]*os.File, 2), &syscall.SysProcAttr{Setpgid: true}
	cmd.ExtraFiles[0], b.to, err = os.Pipe()
	must(t, err)
	b.from, cmd.ExtraFiles[1], err = os.Pipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		_ = cmd.Wait() // it reports the signal
		for _, pipe := range append(cmd.ExtraFiles, b.to, b.from) {
			_ = pipe.Close()
		}
		testkit.Eventually(t, func() error { return os.RemoveAll(profile) })
		for _, complaint := range b.complaints {
			t.Errorf("the page complained: %s", complaint)
		}
	})
	b.replies = bufio.NewReader(b.from)

	var tab struct{ TargetID, SessionID string }
	b.call("Target.createTarget", `{"url": "about:blank"}`, &tab)
	b.call("Target.attachToTarget", fmt.Sprintf(`{"targetId": %q, "flatten": true}`, tab.TargetID), &tab)
	b.session = tab.SessionID
	b.call("Runtime.enable", "{}", nil)
	b.call("Log.enable", "{}", nil)
	return b
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (b *browser) call(method, params string, result any) {
	b.t.Helper()
	b.calls++
	must(b.t, b.from.SetReadDeadline(time.Now().Add(testkit.Patience)))
	_, err := fmt.Fprintf(b.to, `{"id": %d, "sessionId": %q, "method": %q, "params": %s}`+"\x00", b.calls, b.session, method, params)
	must(b.t, err)
	for {
		text, err := b.replies.ReadString(0)
		must(b.t, err)
		var reply struct {
			ID            int
			Method        string
			Result, Error json.RawMessage
		}
		must(b.t, json.Unmarshal([]byte(text[:len(text)-1]), &reply))
		switch {
		case reply.Method == "Runtime.exceptionThrown", reply.Method == "Log.entryAdded" && strings.Contains(text, `"source":"security"`):
			b.complaints = append(b.complaints, text)
		case reply.ID != b.calls:
		case reply.Error != nil:
			b.t.Fatalf("%s: %s", method, reply.Error)
		case result != nil:
			must(b.t, json.Unmarshal(reply.Result, result))
			return
		default:
			return
		}
	}
}

func (b *browser) open(url string) {
	b.t.Helper()
	b.call("Page.navigate", fmt.Sprintf(`{"url": %q}`, url), nil)
}

// eval returns the value of a JavaScript expression, as text.
func (b *browser) eval(expression string) string {
	b.t.Helper()
	var reply struct{ Result struct{ Value string } }
	b.call("Runtime.evaluate", fmt.Sprintf(`{"expression": %q}`, "String("+expression+")"), &reply)
	return reply.Result.Value
}

// await waits until the text of the first element that a selector finds matches.
func (b *browser) await(selector, want string) {
	b.t.Helper()
	testkit.Eventually(b.t, func() error {
		if got := b.eval(fmt.Sprintf("document.querySelector(%q)?.textContent", selector)); !testkit.Matches(got, want) {
			return fmt.Errorf("%s holds %q, want %q", selector, got, want)
		}
		return nil
	})
}

// inspect requires that the page fit a desktop and a phone without scrolling
// sideways. If SCREENSHOTS names a directory, it leaves pictures there.
func (b *browser) inspect(name string) {
	b.t.Helper()
	for device, width := range map[string]int{"desktop": 1160, "phone": 360} {
		b.call("Emulation.setDeviceMetricsOverride", fmt.Sprintf(`{"width": %d, "height": 400, "deviceScaleFactor": 1, "mobile": false}`, width), nil)
		if b.eval("document.documentElement.scrollWidth <= innerWidth") != "true" {
			b.t.Errorf("the %s page is too wide for a %s", name, device)
		}
		dir := os.Getenv("SCREENSHOTS")
		if dir == "" {
			continue
		}
		for _, scheme := range []string{"light", "dark"} {
			b.call("Emulation.setEmulatedMedia", fmt.Sprintf(`{"features": [{"name": "prefers-color-scheme", "value": %q}]}`, scheme), nil)
			var shot struct{ Data []byte }
			b.call("Page.captureScreenshot", `{"captureBeyondViewport": true}`, &shot)
			must(b.t, os.WriteFile(filepath.Join(dir, name+"-"+device+"-"+scheme+".png"), shot.Data, 0o644))
		}
	}
}
