// Package web serves http-addr: the status page, the metrics, and probes for
// supervisors and load balancers. Nothing here changes the process, shows a key or
// asks for a password, and no probe waits for the keyspace lock.
package web

import (
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"time"

	"golang.org/x/net/netutil"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/metrics"
	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/version"
)

const (
	// maxConnections keeps file descriptors for the data port.
	maxConnections = 512
	// patience is how long a caller may take to ask, to read, and to ask again.
	patience = 10 * time.Second

	// The page builds its elements from text, and this holds it to that.
	contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; " +
		"base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
)

//go:embed page
var files embed.FS

// Attach serves addr for as long as a service runs, unless addr is empty. If it
// cannot, it closes the service.
func Attach(service control.Service, addr string, log *slog.Logger, sources ...Source) (control.Service, error) {
	if addr == "" {
		return service, nil
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("http-addr: %w", err), service.Close())
	}
	a := &attached{Service: service, ended: make(chan struct{}), server: &http.Server{
		Handler: handler(sources), ReadTimeout: patience, WriteTimeout: patience, MaxHeaderBytes: 32 << 10,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}}
	go func() {
		defer close(a.ended)
		if err := a.server.Serve(netutil.LimitListener(listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
			log.Error("No longer serving http-addr", "error", err)
		}
	}()
	log.Info(fmt.Sprintf("The status page is at http://%s/", listener.Addr()))
	return a, nil
}

type attached struct {
	control.Service
	server *http.Server
	ended  chan struct{}
}

func (a *attached) Close() error {
	_ = a.server.Close() // it has nothing to lose
	<-a.ended
	return a.Service.Close()
}

func handler(sources []Source) http.Handler {
	describe := func() overview.Process {
		p := overview.Process{Version: version.Picket, At: time.Now()}
		for _, s := range sources {
			if s.Describe != nil {
				s.Describe(&p)
			}
		}
		return p
	}
	page, _ := fs.Sub(files, "page") // fails only on a malformed name
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(page))
	mux.Handle("GET /metrics", metrics.Handler(describe))
	mux.HandleFunc("GET /status.json", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(describe()) // the caller has gone
	})
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	for _, p := range []Probe{Ready, Master, Replica} {
		// HAProxy asks with OPTIONS unless told otherwise.
		for _, method := range []string{http.MethodGet, http.MethodOptions} {
			mux.Handle(method+" "+string(p), p.handler(sources))
		}
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		mux.ServeHTTP(w, r)
	})
}

func (p Probe) handler(sources []Source) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		if err := p.check(sources); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		} else {
			fmt.Fprintln(w, "ok")
		}
	}
}
