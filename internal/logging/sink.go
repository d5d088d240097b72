package logging

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"log/syslog"
	"os"
	"path/filepath"
)

// Syslog says how to sign lines for the syslog daemon.
type Syslog struct {
	Ident string
	// Facility is "user" or one of "local0" to "local7".
	Facility string
}

var facilities = map[string]syslog.Priority{
	"user":   syslog.LOG_USER,
	"local0": syslog.LOG_LOCAL0, "local1": syslog.LOG_LOCAL1, "local2": syslog.LOG_LOCAL2, "local3": syslog.LOG_LOCAL3,
	"local4": syslog.LOG_LOCAL4, "local5": syslog.LOG_LOCAL5, "local6": syslog.LOG_LOCAL6, "local7": syslog.LOG_LOCAL7,
}

// sink delivers finished lines. The handler's lock guards it.
type sink struct {
	out    io.Writer
	syslog *Syslog
	daemon *syslog.Writer // nil while the daemon has not been reached
}

func openSink(o Options) (*sink, error) {
	s := &sink{out: o.Output, syslog: o.Syslog}
	if s.out == nil {
		s.out = os.Stdout
	}
	if o.File != "" {
		path, err := filepath.Abs(o.File)
		if err == nil {
			s.out = appendFile(path)
			_, err = s.out.Write(nil)
		}
		if err != nil {
			return nil, fmt.Errorf("can't open the log file: %w", err)
		}
	}
	return s, nil
}

// write delivers a line. Syslog adds a time and a process id of its own, so it
// gets the line from body on.
func (s *sink) write(level slog.Level, line []byte, body int) error {
	_, err := s.out.Write(line)
	if s.syslog != nil {
		err = errors.Join(err, s.writeSyslog(level, string(line[body:])))
	}
	return err
}

// writeSyslog connects on demand, because the daemon may start after us.
func (s *sink) writeSyslog(level slog.Level, text string) (err error) {
	if s.daemon == nil {
		if s.daemon, err = syslog.New(facilities[s.syslog.Facility], s.syslog.Ident); err != nil {
			return err
		}
	}
	return [...]func(string) error{s.daemon.Debug, s.daemon.Info, s.daemon.Notice, s.daemon.Warning}[rank(level)](text)
}

func (s *sink) Close() error {
	if s.daemon == nil {
		return nil
	}
	return s.daemon.Close()
}

// appendFile is the path of a file that is opened for each write.
type appendFile string

func (path appendFile) Write(p []byte) (int, error) {
	f, err := os.OpenFile(string(path), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644)
	if err != nil {
		return 0, err
	}
	n, err := f.Write(p)
	return n, errors.Join(err, f.Close())
}
