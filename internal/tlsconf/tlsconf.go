// Package tlsconf turns the tls-* directives into both sides of a connection.
//
// Certificates change without a restart: by Reload, or by replacing the files,
// which the next handshake notices within a second. Files that do not load
// leave the old ones in use. Open connections are never disturbed. A Store is
// safe for concurrent use and owns no goroutine.
package tlsconf

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/picket-ha/picket/internal/settings"
)

const checkEvery = time.Second

// Store holds the certificates of one port and its outbound links.
type Store struct {
	log     *slog.Logger
	current atomic.Pointer[sides]

	mu       sync.Mutex // one load at a time
	settings settings.TLS
	stamp    string // of the files at the last attempt to load them
	checked  time.Time
}

// sides has nil for a side that is turned off.
type sides struct{ server, client *tls.Config }

// New loads what the settings name. With TLS off it reads nothing.
func New(c *settings.Common, log *slog.Logger) (*Store, error) {
	s := &Store{log: log}
	if err := s.Reload(c); err != nil {
		return nil, err
	}
	return s, nil
}

// Reload reads the files again under new settings. After an error nothing has changed.
func (s *Store) Reload(c *settings.Common) error {
	t := c.TLS
	for _, path := range paths(&t) {
		*path = c.Path(*path)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	stamp := stampOf(t)
	loaded, err := load(t)
	if err != nil {
		return err
	}
	s.settings, s.stamp = t, stamp
	s.current.Store(loaded)
	return nil
}

// Server returns the config for a listener. It follows every reload.
func (s *Store) Server() *tls.Config {
	return &tls.Config{
		MinVersion:         tls.VersionTLS12,
		GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return s.fresh().server, nil },
	}
}

// Client returns the config for one outbound link, or nil if links are plain.
// As in Redis, the peer must be signed by the CA, whatever name it bears.
func (s *Store) Client() *tls.Config { return s.fresh().client }

// fresh reloads files that have changed. Only one caller waits for the disk.
func (s *Store) fresh() *sides {
	if s.mu.TryLock() {
		defer s.mu.Unlock()
		if time.Since(s.checked) >= checkEvery {
			s.checked = time.Now()
			s.follow()
		}
	}
	return s.current.Load()
}

func (s *Store) follow() {
	stamp := stampOf(s.settings)
	if stamp == s.stamp {
		return
	}
	s.stamp = stamp
	loaded, err := load(s.settings)
	if err != nil {
		s.log.Warn("The TLS files have changed but do not load; the old ones stay in use", "error", err)
		return
	}
	s.current.Store(loaded)
	s.log.Info("Reloaded the TLS files")
}

func paths(t *settings.TLS) []*string {
	return []*string{&t.CertFile, &t.KeyFile, &t.ClientCertFile, &t.ClientKeyFile, &t.CACertFile, &t.CACertDir}
}

// stampOf changes when one of the files in use does.
func stampOf(t settings.TLS) string {
	if !enabled(t) {
		return ""
	}
	var stamp strings.Builder
	for _, path := range paths(&t) {
		if info, err := os.Stat(*path); err == nil {
			fmt.Fprint(&stamp, info.ModTime().UnixNano(), info.Size(), info.Mode())
			// A key that is moved into place can have the size and time of the old.
			if stat, ok := info.Sys().(*syscall.Stat_t); ok {
				fmt.Fprint(&stamp, " ", stat.Ino)
			}
		}
		stamp.WriteByte(';')
	}
	return stamp.String()
}

func enabled(t settings.TLS) bool { return t.Port != 0 || t.Replication }
