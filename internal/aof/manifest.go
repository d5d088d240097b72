package aof

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/resp"
)

// A manifest lists the files that make up the data, in the order of loading.
type manifest struct {
	base  file // without a name if there is none
	parts []file
	// ownSince is the first part that only Picket has written, or 0.
	//
	// Redis would add to the last part commands that belong to no stream, and
	// so falsify the position. The number is therefore kept as a line for a
	// superseded file, which Redis strikes from the manifest when it starts.
	ownSince int64
}

type file struct {
	name string
	seq  int64
}

// ownerMark is the name in the line for ownSince. No such file exists.
const ownerMark = "written-by-picket"

func (m manifest) files() []file {
	if m.base.name == "" {
		return m.parts
	}
	return append([]file{m.base}, m.parts...)
}

func (m manifest) lists(name string) bool {
	return slices.ContainsFunc(m.files(), func(f file) bool { return f.name == name })
}

// lastSeq returns the number of the last part, or 0.
func (m manifest) lastSeq() int64 {
	if len(m.parts) == 0 {
		return 0
	}
	return m.parts[len(m.parts)-1].seq
}

func (m manifest) encode() (text []byte) {
	line := func(f file, kind string) {
		text = fmt.Appendf(text, "file %s seq %d type %s\n", conf.Format(f.name), f.seq, kind)
	}
	if m.base.name != "" {
		line(m.base, "b")
	}
	if m.ownSince != 0 {
		line(file{ownerMark, m.ownSince}, "h")
	}
	for _, f := range m.parts {
		line(f, "i")
	}
	return text
}

func parseManifest(text string) (m manifest, err error) {
	for i, line := range slices.Collect(strings.Lines(text)) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		if err := m.add(line); err != nil {
			return manifest{}, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	if len(m.files()) == 0 {
		return manifest{}, errors.New("it lists no file")
	}
	return m, nil
}

// add takes in a line of names and values. Unknown names are for later versions.
func (m *manifest) add(line string) error {
	words, err := resp.SplitArgs([]byte(line))
	if err != nil || len(words)%2 != 0 || !strings.HasSuffix(line, "\n") {
		return errors.New("expected a whole line of names and values")
	}
	fields := map[string][]byte{}
	for pair := range slices.Chunk(words, 2) {
		fields[strings.ToLower(string(pair[0]))] = pair[1]
	}
	seq, _ := resp.ParseInt(fields["seq"])
	f := file{string(fields["file"]), seq}
	switch kind := string(fields["type"]); {
	case !filepath.IsLocal(f.name) || filepath.Base(f.name) != f.name:
		return fmt.Errorf("%q is not the name of a file in this folder", f.name)
	case seq <= 0 || seq > maxSeq:
		return errors.New("expected a positive sequence number")
	case kind == "b" && m.base.name != "":
		return errors.New("a second base file")
	case kind == "b":
		m.base = f
	case kind == "i" && seq <= m.lastSeq():
		return errors.New("the sequence numbers do not ascend")
	case kind == "i":
		m.parts = append(m.parts, f)
	case kind != "h":
		return fmt.Errorf("unknown file type %q", kind)
	case f.name == ownerMark:
		m.ownSince = seq
	}
	return nil
}

// maxSeq leaves room to count on without overflow.
const maxSeq = 1 << 62
