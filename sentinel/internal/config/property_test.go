package config_test

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/testkit"
	"github.com/picket-ha/picket/sentinel/internal/config"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

var (
	anyBytes = rapid.Map(rapid.SliceOfN(rapid.Byte(), 0, 6), func(b []byte) string { return string(b) })
	anyWord  = rapid.OneOf(anyBytes, rapid.StringMatching(`[a-c #"'\\,]{0,4}|yes|no|[0-9]{1,6}|127\.0\.0\.[1-9]`))
	anyName  = rapid.OneOf(rapid.Just("m"), anyWord).Filter(func(name string) bool { return config.CheckName(name) == nil })
	anyID    = rapid.StringMatching(`[ab"\\#]{40}`)
	anyEpoch = rapid.Map(rapid.Uint64Max(uint64(election.MaxEpoch)), func(n uint64) election.Epoch { return election.Epoch(n) })
	anyAddr  = rapid.Custom(func(t *rapid.T) wire.Address {
		return wire.Address{Host: rapid.SampledFrom([]string{"127.0.0.1", "::1"}).Draw(t, "host"), Port: rapid.IntRange(1, 65535).Draw(t, "port")}
	})
)

// setAny offers each option a word, as a command would. It may be refused.
func setAny[T any](t *rapid.T, table config.Table[T], values *T, secrets bool) {
	for _, option := range table {
		if option.Kind != config.Script && (secrets || option.Kind != config.Secret) {
			_ = option.Set(values, anyWord.Draw(t, option.Name))
		}
	}
}

func anyAgent(t *rapid.T, secrets bool) config.Agent {
	a := config.Agent{ID: anyID.Draw(t, "id")}
	setAny(t, config.RuntimeGlobals, &a.Globals, secrets)
	for _, name := range rapid.SliceOfNDistinct(anyName, 0, 3, rapid.ID).Draw(t, "names") {
		addrs := rapid.SliceOfNDistinct(anyAddr, 1, 4, rapid.ID).Draw(t, "addresses")
		m := config.Master{
			Name: name, Addr: addrs[0], Options: config.DefaultOptions(1),
			ConfigEpoch: anyEpoch.Draw(t, "config epoch"), LeaderEpoch: anyEpoch.Draw(t, "leader epoch"),
		}
		setAny(t, config.MasterOptions, &m.Options, secrets)
		for range rapid.IntRange(0, 2).Draw(t, "renames") {
			_ = m.Rename(anyWord.Draw(t, "from"), anyWord.Draw(t, "to"))
		}
		m.Replicas = append(m.Replicas, addrs[1:]...)
		for i, id := range rapid.SliceOfNDistinct(anyID, 0, len(addrs), rapid.ID).Draw(t, "peers") {
			m.Peers = append(m.Peers, config.Peer{ID: id, Addr: addrs[i]})
		}
		a.Masters, a.CurrentEpoch = append(a.Masters, m), max(a.CurrentEpoch, m.ConfigEpoch, m.LeaderEpoch)
	}
	return a
}

func TestWeLoadWhatWeWrote(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(rt *rapid.T) {
		text := monitor + "sentinel parallel-syncs m 3\n"
		separate := rapid.Bool().Draw(rt, "state file")
		if separate {
			text += "state-file state\n"
		}
		_ = os.Remove(filepath.Join(dir, "state"))
		path := testkit.WriteFile(t, dir, "conf", text)
		l := mustLoad(t, path)
		for range 2 {
			want := anyAgent(rt, !separate)
			if err := l.Save(want, nil); err != nil {
				rt.Fatal(err)
			}
			next, err := load(path)
			if err != nil || len(next.warnings) > 0 || !sameAgent(next.agent, want) {
				rt.Fatalf("%v, %q\ngot  %+v\nwant %+v\nfrom:\n%s", err, next.warnings, next.agent, want, testkit.ReadFile(t, path))
			}
			if rapid.Bool().Draw(rt, "restart") {
				l = next
			}
		}
	})
}

// sameAgent disregards the order of the masters.
func sameAgent(a, b config.Agent) bool {
	for _, m := range a.Masters {
		if !reflect.DeepEqual(&m, b.Master(m.Name)) {
			return false
		}
	}
	return len(a.Masters) == len(b.Masters) && a.ID == b.ID && a.CurrentEpoch == b.CurrentEpoch && a.Globals == b.Globals
}
