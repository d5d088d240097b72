package logging

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"unicode/utf8"
)

// state is shared by a logger and all that are derived from it.
type state struct {
	level slog.LevelVar
	role  atomic.Uint32

	mu      sync.Mutex // keeps lines whole and in order
	encoded bytes.Buffer
	sink    *sink
}

// handler frames what one of slog's own handlers encodes: the attributes
// alone for a Redis line, the whole record for JSON.
type handler struct {
	*state
	encoder slog.Handler // writes to state.encoded
	json    bool
}

func newHandler(s *state, json bool) *handler {
	h := &handler{state: s, json: json}
	if json {
		encoder := slog.NewJSONHandler(&s.encoded, &slog.HandlerOptions{ReplaceAttr: nameLevel})
		h.encoder = encoder.WithAttrs([]slog.Attr{slog.Int("pid", os.Getpid())})
	} else {
		h.encoder = slog.NewTextHandler(&s.encoded, &slog.HandlerOptions{ReplaceAttr: dropFrame})
	}
	return h
}

func nameLevel(_ []string, a slog.Attr) slog.Attr {
	if level, ok := a.Value.Any().(slog.Level); ok {
		a.Value = slog.StringValue(LevelName(level))
	}
	return a
}

// dropFrame removes the fields that the start of a Redis line already gives.
func dropFrame(groups []string, a slog.Attr) slog.Attr {
	if len(groups) == 0 && (a.Key == slog.TimeKey || a.Key == slog.LevelKey || a.Key == slog.MessageKey) {
		return slog.Attr{}
	}
	return a
}

func (h *handler) Enabled(_ context.Context, level slog.Level) bool { return level >= h.level.Level() }

func (h *handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return &handler{state: h.state, encoder: h.encoder.WithAttrs(attrs), json: h.json}
}

func (h *handler) WithGroup(name string) slog.Handler {
	return &handler{state: h.state, encoder: h.encoder.WithGroup(name), json: h.json}
}

func (h *handler) Handle(ctx context.Context, r slog.Record) error {
	role := rune(h.role.Load())
	if h.json {
		r = r.Clone()
		r.AddAttrs(slog.String("process_role", string(role)))
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.encoded.Reset()
	if err := h.encoder.Handle(ctx, r); err != nil {
		return err
	}
	if h.json {
		return h.sink.write(r.Level, h.encoded.Bytes(), 0)
	}
	line := fmt.Appendf(nil, "%d:%c %s %c ", os.Getpid(), role, r.Time.Format("02 Jan 2006 15:04:05.000"), ".-*#"[rank(r.Level)])
	body := len(line)
	line = appendEscaped(line, r.Message)
	if h.encoded.Len() > len("\n") {
		line = append(line, ' ')
	}
	return h.sink.write(r.Level, append(line, h.encoded.Bytes()...), body)
}

// appendEscaped spells out whatever could end the line or steer a terminal.
func appendEscaped(dst []byte, text string) []byte {
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if r != utf8.RuneError && strconv.IsPrint(r) {
			dst = append(dst, text[:size]...)
		} else {
			quoted := strconv.Quote(text[:size])
			dst = append(dst, quoted[1:len(quoted)-1]...)
		}
		text = text[size:]
	}
	return dst
}
