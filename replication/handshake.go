package replication

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/resp"
)

// Picket's additions to the handshake.
const (
	// CredentialsOption is the REPLCONF option that carries ReplicaOptions.Credentials.
	CredentialsOption = "picket-member"
	// NoTailCode starts a master's refusal with ErrNoTail.
	NoTailCode = "NOTAIL"
)

// answer is a master's reply to PSYNC.
type answer struct {
	full   bool
	id     string // may be empty in a partial sync
	offset int64  // of the snapshot
}

// step is one command of the handshake, and what to make of an error reply.
type step struct {
	words []string
	// refused may return nil to carry on. If it is nil itself, any error is let pass.
	refused func(reply string) error
}

func (l *link) steps(g Greeting) []step {
	steps := []step{{[]string{"PING"}, func(reply string) error {
		if code := errorCode(reply); code == "NOAUTH" || code == "NOPERM" {
			return nil
		}
		return fmt.Errorf("error reply to PING: %.200s", reply)
	}}}
	if g.Password != "" {
		words := []string{"AUTH", g.Password}
		if g.User != "" {
			words = []string{"AUTH", g.User, g.Password}
		}
		// The rest of the reply might repeat the password.
		steps = append(steps, step{words, func(reply string) error {
			return fmt.Errorf("Unable to AUTH to MASTER (%.20s): check masteruser and masterauth", errorCode(reply))
		}})
	}
	steps = append(steps, step{words: []string{"REPLCONF", "listening-port", strconv.Itoa(g.Port)}})
	if g.Host != "" {
		steps = append(steps, step{words: []string{"REPLCONF", "ip-address", g.Host}})
	}
	steps = append(steps, step{words: []string{"REPLCONF", "capa", "eof", "capa", "psync2"}})
	if l.urgent() {
		steps = append(steps, step{[]string{"REPLCONF", CredentialsOption, l.opts.Credentials}, func(reply string) error {
			return fmt.Errorf("the master does not take this node as a member: %.200s", reply)
		}})
	}
	return steps
}

func errorCode(reply string) string {
	code, _, _ := strings.Cut(reply, " ")
	return code
}

func (l *link) handshake() (answer, error) {
	g := l.opts.Greeting()
	if err := l.conn.SetDeadline(time.Now().Add(g.Timeout)); err != nil {
		return answer{}, err
	}
	steps := l.steps(g)
	var request []byte
	for _, s := range steps {
		request = resp.AppendCommand(request, s.words...)
	}
	if _, err := l.conn.Write(request); err != nil {
		return answer{}, err
	}
	for _, s := range steps {
		reply, err := l.line()
		if err == nil && reply[0] == '-' && s.refused != nil {
			err = s.refused(string(reply[1:]))
		}
		if err != nil {
			return answer{}, err
		}
	}
	return l.psync()
}

func (l *link) psync() (answer, error) {
	id, next := l.opts.Stream.offer()
	words := []string{"PSYNC", id, strconv.FormatInt(next, 10)}
	if l.opts.Failover {
		words = append(words, "FAILOVER")
	}
	if _, err := l.conn.Write(resp.AppendCommand(nil, words...)); err != nil {
		return answer{}, err
	}
	reply, err := l.line()
	if err != nil {
		return answer{}, err
	}
	a, err := parseAnswer(reply)
	switch {
	case l.opts.Failover && reply[0] == '-':
		return answer{}, fmt.Errorf("Failover target rejected psync request: %.200s", reply[1:])
	case l.opts.TailOnly && (a.full || errorCode(string(reply[1:])) == NoTailCode):
		return answer{}, ErrNoTail
	case err == nil && !a.full && next < 0:
		return answer{}, fmt.Errorf("asked for a full sync, got %.200q", reply)
	}
	return a, err
}

func parseAnswer(reply []byte) (answer, error) {
	switch words := strings.Split(string(reply), " "); {
	case len(words) == 1 && words[0] == "+CONTINUE":
		return answer{}, nil
	case len(words) == 2 && words[0] == "+CONTINUE" && validID(words[1]):
		return answer{id: words[1]}, nil
	case len(words) == 3 && words[0] == "+FULLRESYNC" && validID(words[1]):
		if offset, ok := resp.ParseInt([]byte(words[2])); ok && 0 <= offset && offset < 1<<62 {
			return answer{full: true, id: words[1], offset: offset}, nil
		}
	}
	return answer{}, fmt.Errorf("the master answers PSYNC with %.200q", reply)
}

// line returns the next line that is not a keep-alive. It is never empty.
func (l *link) line() ([]byte, error) {
	for {
		line, err := resp.ReadLine(l.in)
		if line = bytes.TrimRight(line, "\r\n"); err != nil || len(line) > 0 {
			return line, err
		}
	}
}
