package aof

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/rdb"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/testkit"
)

const (
	testName = "appendonly.aof"
	testDB   = 3
)

// A node's only data is a counter in database 3, which each write increments.
// Its position is therefore a function of its data.
type node struct {
	t     *testing.T
	dir   *Dir
	log   *Log
	id    string
	count int
}

var increment = resp.AppendCommand(nil, "INCR", "n")

func offsetAfter(count int) int64 { return int64(1000 + count*len(increment)) }

func openNode(t *testing.T, disk durable.Disk, path string, policy settings.Fsync) *node {
	t.Helper()
	dir, err := OpenDir(disk, path, testName)
	if err != nil {
		t.Fatal(err)
	}
	return &node{t: t, dir: dir, log: NewLog(Options{Fsync: policy, Timestamps: true}, func() {}), id: strings.Repeat("a", 40)}
}

func (n *node) close() {
	n.log.Close()
	n.dir.Close()
}

func (n *node) position() Position { return Position{n.id, offsetAfter(n.count), testDB} }

func (n *node) write() {
	n.log.Append(increment, n.position())
	n.count++
}

// rewrite makes one write while the rewrite is under way.
func (n *node) rewrite() error {
	part, err := n.dir.NewPart()
	if err != nil {
		return err
	}
	store := keyspace.New(testDB + 1)
	store.DB(testDB).SetString([]byte("n"), []byte(strconv.Itoa(n.count)), 0)
	src := rdb.Source{Snapshot: store.Snapshot(), Lock: new(sync.Mutex), Meta: rdb.Meta{Aux: map[string]string{}}}
	n.position().AddTo(src.Meta.Aux)
	rewrite := n.log.BeginRewrite(n.dir, part, n.position())
	n.write()
	return rewrite.Finish(n.t.Context(), func(f *durable.File) error { return rdb.Write(n.t.Context(), f, src) })
}

func (n *node) must(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

func (n *node) load(repair bool) (Loaded, error) {
	n.count = 0
	return n.dir.Load(n.t.Context(), Target{
		Base: func(r *bufio.Reader) (rdb.Meta, error) {
			store, meta, err := rdb.Load(n.t.Context(), r, rdb.LoadOptions{Databases: 16})
			if err == nil && store.DB(testDB).Len() > 0 {
				n.count, err = strconv.Atoi(string(store.DB(testDB).Random().Bytes()))
			}
			return meta, err
		},
		Apply: func(db int, args [][]byte) error {
			if db != testDB || !resp.Is(args[0], "incr") {
				return fmt.Errorf("unexpected %q in database %d", args, db)
			}
			n.count++
			return nil
		},
		Progress: func(int64) {},
		Repair:   repair,
	})
}

// recovered loads the folder and returns its count, or -1 if it has no data.
func recovered(t *testing.T, path string) int {
	t.Helper()
	n := openNode(t, durable.Disk{}, path, settings.FsyncNo)
	defer n.close()
	if _, exists := n.dir.Size(); !exists {
		return -1
	}
	loaded, err := n.load(true)
	if at := loaded.Position; err != nil || at.Offset != offsetAfter(n.count) || at.DB != testDB {
		t.Fatalf("count %d came with %+v, error %v", n.count, loaded, err)
	}
	return n.count
}

// The disk dies at each of its steps in turn, as if the process had ended there.
func TestFilesLoadWhereverTheDiskDies(t *testing.T) {
	t.Parallel()
	for fatal, finished := int64(1), false; !finished; fatal++ {
		var steps atomic.Int64
		path := t.TempDir()
		n := openNode(t, durable.Disk{Fault: func(durable.Step, string) error {
			if steps.Add(1) >= fatal {
				return errors.New("dead")
			}
			return nil
		}}, path, settings.FsyncAlways)
		promised := -1
		for round := 0; round < 3 && n.log.Status().Err == nil; round++ {
			done := make(chan error, 1)
			go func() { done <- n.rewrite() }()
			testkit.Until(t, "the rewrite ends or waits for the disk", func() bool { return len(done) > 0 || n.log.Status().Err != nil })
			if len(done) == 0 {
				n.log.Stop(true)
			}
			if testkit.Receive(t, done) != nil {
				break
			}
			n.id = strings.Repeat(strconv.Itoa(round), 40)
			if n.write(); n.log.Sync() == nil {
				promised = n.count
			}
		}
		finished = steps.Load() < fatal
		n.close()
		if got := recovered(t, path); got < promised || finished && got != 6 {
			t.Fatalf("death at step %d left %d writes of %d that were synced", fatal, got, promised)
		}
	}
}

// fault fails one kind of step while it is set.
type fault struct{ step atomic.Value }

func (f *fault) disk() durable.Disk {
	return durable.Disk{Fault: func(step durable.Step, _ string) error {
		if f.step.Load() == step {
			return errors.New("no space")
		}
		return nil
	}}
}

func TestAlwaysCountsNothingAsLoggedWhileTheDiskFails(t *testing.T) {
	t.Parallel()
	for _, step := range []durable.Step{durable.StepWrite, durable.StepSync} {
		var f fault
		path := t.TempDir()
		n := openNode(t, f.disk(), path, settings.FsyncAlways)
		n.must(n.rewrite())
		n.must(n.log.Sync())
		f.step.Store(step)
		if n.write(); n.log.Sync() == nil || n.log.Logged() > offsetAfter(1) || n.log.Status().Durable {
			t.Fatalf("%s fails, yet %d is logged: %+v", step, n.log.Logged(), n.log.Status())
		}
		f.step.Store(durable.Step(""))
		// A write is tried again, but after a failed sync only a rewrite will do.
		if stopped := n.log.Status().Stopped; stopped != (step == durable.StepSync) {
			t.Fatalf("%s failed, and stopped is %v", step, stopped)
		} else if stopped {
			n.must(n.rewrite())
		}
		testkit.Until(t, "all is logged", func() bool { return n.log.Logged() == offsetAfter(n.count) && n.log.Status().Durable })
		n.close()
		if got := recovered(t, path); got != n.count {
			t.Errorf("after %s failed, %d of %d writes are left", step, got, n.count)
		}
	}
}

func TestReplacedDataIsNotLoggedUntilItsRewrite(t *testing.T) {
	t.Parallel()
	n := openNode(t, durable.Disk{}, t.TempDir(), settings.FsyncAlways)
	defer n.close()
	n.must(n.rewrite())
	n.log.Stop(true)
	if n.write(); n.log.Logged() != 0 {
		t.Errorf("%d is logged before the rewrite", n.log.Logged())
	}
	n.must(n.rewrite())
	testkit.Until(t, "all is logged", func() bool { return n.log.Logged() == offsetAfter(n.count) })
	if n.log.Stop(false); n.log.Logged() != math.MaxInt64 {
		t.Errorf("a log that is off holds replies at %d", n.log.Logged())
	}
}

func TestCutOffEndIsRemovedToTheLastWholeTransaction(t *testing.T) {
	t.Parallel()
	head := string(appendNote(nil, Position{strings.Repeat("a", 40), offsetAfter(0), testDB})) + string(increment)
	tail := "*1\r\n$5\r\nMULTI\r\n" + string(increment) + "#TS:1\r\n" + "*1\r\n$4\r\nEXEC\r\n"
	path := t.TempDir()
	testkit.WriteFile(t, path, testName+".manifest", "file "+ownerMark+" seq 1 type h\nfile part seq 1 type i\n")
	n := openNode(t, durable.Disk{}, path, settings.FsyncNo)
	defer n.close()
	for cut := 1; cut < len(tail); cut++ {
		content := head + tail[:cut] + strings.Repeat("\x00", cut%2*5000)
		part := testkit.WriteFile(t, path, "part", content)
		if _, err := n.load(false); err == nil || testkit.ReadFile(t, part) != content {
			t.Fatalf("cut at %d: without repair the error is %v", cut, err)
		}
		loaded, err := n.load(true)
		if err != nil || n.count != 1 || loaded.Position != n.position() || testkit.ReadFile(t, part) != head {
			t.Fatalf("cut at %d: count %d, %+v, error %v", cut, n.count, loaded, err)
		}
	}
}

func TestDamageIsRefusedAndLeftAlone(t *testing.T) {
	t.Parallel()
	const one = "file part seq 1 type i\n"
	for _, c := range []struct{ manifest, part, want string }{
		{"", "", "lists no file"},
		{"file ../part seq 1 type i\n", "", "not the name of a file"},
		{"file part seq 1 type i", "", "whole line"},
		{one + one, "", "line 2: the sequence numbers"},
		{"file gone seq 1 type b\n" + one, "", "no such file"},
		{"file part seq 1 type b\n" + one, "*1\r\n", "not the last file"},
		{one, "SET a b\r\n", "at byte 0: expected a command"},
		{one, "#TS:1\r\n*1\r\n$1\r\nab\r\n", "at byte 7: Protocol error"},
		{one, "*1\r\n$4\r\nEXEC\r\n", "EXEC without MULTI"},
		{one, "*2\r\n$6\r\nSELECT\r\n$2\r\n-1\r\n", "invalid database"},
	} {
		path := t.TempDir()
		testkit.WriteFile(t, path, testName+".manifest", c.manifest)
		part := testkit.WriteFile(t, path, "part", c.part)
		dir, err := OpenDir(durable.Disk{}, path, testName)
		if err == nil {
			_, err = (&node{t: t, dir: dir}).load(true)
			dir.Close()
		}
		if err == nil || !strings.Contains(err.Error(), c.want) || testkit.ReadFile(t, part) != c.part {
			t.Errorf("got error %v, want one with %q", err, c.want)
		}
	}
}

func TestSingleFileIsAdoptedEvenAfterACrash(t *testing.T) {
	t.Parallel()
	for _, manifest := range []string{"", "file " + testName + " seq 1 type b\n"} {
		parent := t.TempDir()
		old := testkit.WriteFile(t, parent, testName, string(resp.AppendCommand(nil, "SELECT", "3"))+string(increment))
		path := filepath.Join(parent, "appendonlydir")
		if err := os.Mkdir(path, 0o755); err == nil && manifest != "" {
			testkit.WriteFile(t, path, testName+".manifest", manifest)
		}
		n := openNode(t, durable.Disk{}, path, settings.FsyncNo)
		n.must(n.dir.Adopt())
		if loaded, err := n.load(false); err != nil || n.count != 1 || loaded.Position.ID != "" || exists(old) {
			t.Errorf("count %d, %+v, error %v", n.count, loaded, err)
		}
		n.close()
	}
}

func TestRedisTakesTheFilesOverAndHandsThemBack(t *testing.T) {
	t.Parallel()
	parent := t.TempDir()
	path := filepath.Join(parent, "appendonlydir")
	n := openNode(t, durable.Disk{}, path, settings.FsyncEverySec)
	n.must(n.rewrite())
	n.close()
	if output, code := testkit.Run(t, testkit.Need(t, "redis-check-aof"), filepath.Join(path, testName+".manifest")); code != 0 {
		t.Fatalf("redis-check-aof refuses the files:\n%s", output)
	}
	redis := testkit.Redis(t, "dir "+parent, "appendonly yes")
	c := redis.Client()
	c.AwaitInfo("loading", "0")
	c.Play("SELECT 3\nINCR n => :2")
	redis.Stop()

	// What Redis added is in no stream, so the position must be gone.
	n = openNode(t, durable.Disk{}, path, settings.FsyncEverySec)
	if loaded, err := n.load(false); err != nil || n.count != 2 || loaded.Position.ID != "" || !loaded.StaleBase {
		t.Fatalf("count %d, %+v, error %v", n.count, loaded, err)
	}
	part, err := n.dir.LastPart()
	n.must(err)
	n.log.Resume(part, n.position().Offset, 0)
	n.write()
	n.close()
	if got := recovered(t, path); got != 3 {
		t.Errorf("the count is %d, want 3", got)
	}
}

func TestFilesOfTheFirstFormatStillGiveTheirPosition(t *testing.T) {
	t.Parallel()
	path := t.TempDir()
	if err := os.CopyFS(path, os.DirFS("testdata/v1")); err != nil {
		t.Fatal(err)
	}
	if got := recovered(t, path); got != 2 {
		t.Errorf("the count is %d, want 2", got)
	}
}

func FuzzManifest(f *testing.F) {
	f.Add("# comment\nfile \"a b\" seq 2 type b\nfile written-by-picket seq 3 type h\ntype i seq 3 file c startoffset 0\n")
	f.Fuzz(func(t *testing.T, text string) {
		m, err := parseManifest(text)
		if err != nil {
			return
		}
		if again, err := parseManifest(string(m.encode())); err != nil || !bytes.Equal(again.encode(), m.encode()) {
			t.Fatalf("%q does not parse back: %v", m.encode(), err)
		}
	})
}

func FuzzCommands(f *testing.F) {
	f.Add(append(appendNote([]byte("*1\r\n$5\r\nmulti\r\n"), Position{strings.Repeat("a", 40), 1, 2}), "*1\r\n$4\r\nexec\r\n*2"...))
	f.Fuzz(func(t *testing.T, content []byte) {
		r := &replay{Target: Target{Apply: func(int, [][]byte) error { return nil }, Progress: func(int64) {}}}
		if r.commands(t.Context(), bytes.NewReader(content)) != nil {
			return
		}
		repaired := &replay{Target: r.Target}
		if err := repaired.commands(t.Context(), bytes.NewReader(content[:r.whole])); err != nil || repaired.whole != r.whole {
			t.Fatalf("the first %d bytes are not whole: %v", r.whole, err)
		}
	})
}
