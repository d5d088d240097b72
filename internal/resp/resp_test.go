package resp_test

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/picket-ha/picket/internal/resp"
)

// commands reads to the end, and joins the words of each command with "|".
func commands(r *resp.Reader) ([]string, error) {
	var all []string
	for {
		args, err := r.Next()
		if args != nil {
			all = append(all, string(bytes.Join(args, []byte("|"))))
			continue
		}
		if err == nil {
			err = r.Fill()
		}
		if errors.Is(err, io.EOF) {
			return all, nil
		}
		if err != nil {
			return all, err
		}
	}
}

func TestCommandsCutAtEveryOffset(t *testing.T) {
	const input = "*2\r\n$3\r\nGET\r\n$0\r\n\r\n" + "set 'a b' \"\\x41\\n\"\n" + "\r\n*0\r\n*-1\r\n" + "*1\r\n$4\r\n\r\n\r\n\r\n"
	want := []string{"GET|", "set|a b|A\n", "", "", "", "\r\n\r\n"}
	for cut := range len(input) {
		got, err := commands(resp.NewReader(io.MultiReader(strings.NewReader(input[:cut]), strings.NewReader(input[cut:]))))
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("cut at %d: got %q, %v", cut, got, err)
		}
	}
}

func TestBufferFollowsTheBytesReceived(t *testing.T) {
	r := resp.NewReader(strings.NewReader("*2000000000\r\n$500000000\r\nabc"))
	if _, err := commands(r); err != nil || r.Size() > resp.MaxLine {
		t.Errorf("declared lengths made a buffer of %d bytes (%v)", r.Size(), err)
	}
	big := strings.Repeat("x", 3<<20)
	r = resp.NewReader(bytes.NewReader(resp.AppendCommand(nil, "set", big, big)))
	if got, err := commands(r); err != nil || !slices.Equal(got, []string{"set|" + big + "|" + big}) {
		t.Errorf("a large command was misread (%v)", err)
	}
	if r.Size() > resp.MaxLine {
		t.Errorf("an idle reader keeps %d bytes", r.Size())
	}
}

func TestRefusedInput(t *testing.T) {
	long := strings.Repeat("1", resp.MaxLine+1)
	for _, c := range []struct {
		input, want string
		limits      resp.Limits
	}{
		{input: "*x\r\n", want: "invalid multibulk length"},
		{input: "*3000000000\r\n", want: "invalid multibulk length"},
		{input: "*1\r\n:1\r\n", want: "expected '$', got ':'"},
		{input: "*1\r\n$-1\r\n", want: "invalid bulk length"},
		{input: "*1\r\n$9223372036854775807\r\n", want: "invalid bulk length"},
		{input: "*1\r\n$1\r\nab\r\n", want: "longer than its declared length"},
		{input: "get \"a\"b\n", want: "unbalanced quotes"},
		{input: long, want: "too big inline request"},
		{input: "*" + long, want: "too big mbulk count string"},
		{input: "*1\r\n$" + long, want: "too big bulk count string"},
		{input: "*1\r\n$11\r\n", want: "invalid bulk length", limits: resp.Limits{Bulk: 10}},
		{input: "*1\r\n$99999\r\n" + long, want: "query buffer limit", limits: resp.Limits{Buffer: 100}},
		{input: "*11\r\n", want: "unauthenticated multibulk length", limits: resp.Limits{Stranger: true}},
		{input: "*1\r\n$16385\r\n", want: "unauthenticated bulk length", limits: resp.Limits{Stranger: true}},
	} {
		r := resp.NewReader(strings.NewReader(c.input))
		r.Limits = c.limits
		if _, err := commands(r); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.30q: got %v, want %q", c.input, err, c.want)
		}
	}
}

func TestRepliesInBothProtocols(t *testing.T) {
	for resp3, want := range map[bool]string{
		false: "*4\r\n$3\r\n1.5\r\n$-1\r\n:1\r\n$2\r\nhi\r\n-ERR a  b\r\n-BUSY now\r\n",
		true:  "%2\r\n,1.5\r\n_\r\n#t\r\n=6\r\ntxt:hi\r\n-ERR a  b\r\n-BUSY now\r\n",
	} {
		w := resp.Writer{RESP3: resp3}
		w.Double(1.5)
		w.Null()
		w.Bool(true)
		w.Verbatim("txt", "hi")
		w.MapAt(0, 2)
		w.Error(errors.New("a\r\nb"))
		w.Error(resp.Error("BUSY now"))
		if got := string(w.Bytes()); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
		if v, err := resp.ParseValue(w.Bytes()); err != nil || len(v.Items) != 4 || v.Items[0].Float() != 1.5 || v.Items[2].Int != 1 {
			t.Errorf("parsed as %+v, %v", v, err)
		}
	}
}

func TestWriterStopsAtItsLimit(t *testing.T) {
	w := resp.Writer{Limit: 100}
	for range 10 {
		w.Bulk(make([]byte, 60))
	}
	if !w.Overflowed() || w.Len() > 100 {
		t.Errorf("holds %d bytes, overflowed: %t", w.Len(), w.Overflowed())
	}
}

func TestNumbers(t *testing.T) {
	for text, want := range map[string]int64{"0": 0, "-1": -1, "9223372036854775807": math.MaxInt64, "-9223372036854775808": math.MinInt64} {
		if got, ok := resp.ParseInt([]byte(text)); !ok || got != want {
			t.Errorf("ParseInt(%q) = %d, %t", text, got, ok)
		}
	}
	for _, text := range []string{"", "-", "-0", "01", "+1", " 1", "1a", "9223372036854775808", "-9223372036854775809"} {
		if _, ok := resp.ParseInt([]byte(text)); ok {
			t.Errorf("ParseInt accepts %q", text)
		}
	}
	for text, want := range map[string]string{
		"0.1": "0.10000000000000001", "1e20": "1e+20", "+INF": "inf", "0x10": "16", "-0": "-0", "0e5": "0", "1e-5": "1.0000000000000001e-05",
		"": "", "nan": "", "1e999": "", "1e-999": "", "0x1_0": "",
		" 1": "", //nolint:gocritic // The space is the fault.
	} {
		got := ""
		if f, ok := resp.ParseFloat([]byte(text)); ok {
			got = string(resp.AppendFloat(nil, f))
		}
		if got != want {
			t.Errorf("%q prints as %q, want %q", text, got, want)
		}
	}
}

func TestPeekKeysStopsAtAnIncompleteCommand(t *testing.T) {
	input := resp.AppendCommand(resp.AppendCommand(nil, "GET", "first"), "SET", "second", "value")
	r := resp.NewReader(bytes.NewReader(append(input, "*2\r\n$3\r\nGET\r\n$5\r\nthi"...)))
	if err := r.Fill(); err != nil {
		t.Fatal(err)
	}
	if got := string(bytes.Join(r.PeekKeys(make([][]byte, 8)), []byte(" "))); got != "first second" {
		t.Errorf("peeked %q", got)
	}
	if args, _ := r.Next(); len(args) != 2 {
		t.Errorf("the first command is now %q", args)
	}
}

func FuzzParsers(f *testing.F) {
	for _, seed := range []string{"*1\r\n$1\r\na\r\n", "*2\r\n$1\r\na\r\n$1\r\nb\r\n", "a \"b\\x00\" 'c\\''\n", "%1\r\n+a\r\n|1\r\n:1\r\n#t\r\n,inf\r\n", "*1\r\n\r\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		whole, _ := commands(resp.NewReader(bytes.NewReader(input)))
		pieces, _ := commands(resp.NewReader(iotest.OneByteReader(bytes.NewReader(input))))
		if !slices.Equal(whole, pieces) {
			t.Errorf("whole: %q; in pieces: %q", whole, pieces)
		}
		if r := resp.NewReader(bytes.NewReader(input)); r.Fill() == nil {
			for _, key := range r.PeekKeys(make([][]byte, 4)) {
				if args, _ := r.Next(); args == nil || r.Raw()[0] != '*' {
					break
				} else if !bytes.Equal(args[1], key) {
					t.Errorf("peeked %q in %q", key, args)
				}
			}
		}
		parsed, _ := resp.ParseValue(input)
		if read, err := resp.ReadValue(bufio.NewReader(bytes.NewReader(input))); err == nil && !reflect.DeepEqual(parsed, read) {
			t.Errorf("parsed %+v, read %+v", parsed, read)
		}
		if words, err := resp.SplitArgs(resp.AppendQuoted(nil, input)); err != nil || len(words) != 1 || !bytes.Equal(words[0], input) {
			t.Errorf("quoting gave back %q, %v", words, err)
		}
	})
}
