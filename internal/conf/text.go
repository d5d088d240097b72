package conf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/picket-ha/picket/internal/resp"
)

// maxBytes bounds a config together with all that it includes.
const maxBytes = 32 << 20

var errTooLarge = fmt.Errorf("the configuration is larger than %d MB", maxBytes>>20)

// text is a decoded file.
type text struct {
	lines   []string // without their endings
	newline string
	size    int
}

func readFile(path string) (text, error) {
	f, err := os.Open(path)
	if err != nil {
		return text{}, err
	}
	defer func() { _ = f.Close() }()
	return readText(path, f)
}

func readText(source string, r io.Reader) (text, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if err != nil {
		return text{}, err
	}
	t := text{newline: "\n", size: len(data)}
	if t.size > maxBytes {
		return text{}, fmt.Errorf("%s: %w", source, errTooLarge)
	}
	if wide := wideEncoding(data); wide != nil {
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return text{}, fmt.Errorf("%s: %w", source, err)
		}
	}
	// DOS tools end a file with Ctrl-Z.
	content := strings.TrimSuffix(string(data), "\x1a")
	if !strings.Contains(content, "\n") {
		content = strings.ReplaceAll(content, "\r", "\n")
	}
	for line := range strings.Lines(content) {
		if strings.HasSuffix(line, "\r\n") {
			t.newline = "\r\n"
		}
		// Joining files with cat leaves byte-order marks beyond the first line.
		t.lines = append(t.lines, strings.TrimLeft(strings.TrimRight(line, "\r\n"), "\ufeff"))
	}
	return t, nil
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark, or else by
// the zero bytes around the ASCII character that any config starts with.
func wideEncoding(data []byte) encoding.Encoding {
	switch {
	case len(data) < 2:
		return nil
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case bytes.HasPrefix(data, []byte("\xff\xfe")), data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(data, []byte("\xfe\xff")), data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// Split returns the words of one line, and none for a blank line or a comment.
func Split(line string) ([]string, error) {
	// Text pasted from a web page is often indented with no-break spaces.
	line = strings.Trim(strings.TrimLeft(line, " \t\u00a0"), " \t")
	if strings.HasPrefix(line, "#") {
		return nil, nil
	}
	if strings.Contains(line, "\x00") {
		return nil, errors.New("the line holds a zero byte: the file is damaged or is not text")
	}
	raw, err := resp.SplitArgs([]byte(line))
	if err != nil {
		return nil, errors.New("unbalanced quotes in configuration line")
	}
	words := make([]string, len(raw))
	for i, word := range raw {
		words[i] = string(word)
	}
	return words, nil
}
