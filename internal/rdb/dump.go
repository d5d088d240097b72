package rdb

import (
	"encoding/binary"
	"errors"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/keyspace"
)

// ErrPayload says that a payload is damaged or of a newer format. Any other
// error from parsing one says that its content is unsound.
var ErrPayload = errors.New("DUMP payload version or checksum are wrong")

// A payload ends with the format's version in two bytes and a checksum in eight.
const footerSize = 10

// AppendDump appends the DUMP payload of an entry's value to dst.
func AppendDump(dst []byte, entry *keyspace.Entry) []byte {
	e := &encoder{buf: dst, compress: true}
	e.byte(typeOf(entry.Value()))
	e.value(entry.Bytes(), entry.Value())
	return appendFooter(e.buf, len(dst))
}

// ParseDump returns the collection in a DUMP payload, or else its string.
func ParseDump(payload []byte, limits collection.Limits) ([]byte, collection.Value, error) {
	d := openPayload(payload)
	d.limits = limits
	s, v := d.value(d.byte())
	if isEmpty(v) {
		d.fail(errors.New("the collection is empty"))
	}
	if d.err != nil {
		return nil, nil, d.err
	}
	return s, v, nil
}

// AppendLibraries appends the FUNCTION DUMP payload of the given sources to dst.
func AppendLibraries(dst []byte, sources [][]byte) []byte {
	e := &encoder{buf: dst, compress: true}
	e.libraries(sources)
	return appendFooter(e.buf, len(dst))
}

// ParseLibraries returns the sources in a FUNCTION DUMP payload.
func ParseLibraries(payload []byte) (sources [][]byte, err error) {
	d := openPayload(payload)
	for d.err == nil && d.used < len(d.window) {
		if d.byte() != opLibrary {
			return nil, errors.New("given type is not a function")
		}
		sources = append(sources, d.string(new([]byte)))
	}
	if d.err != nil {
		return nil, d.err
	}
	return sources, nil
}

func appendFooter(buf []byte, start int) []byte {
	buf = binary.LittleEndian.AppendUint16(buf, writtenVersion)
	return binary.LittleEndian.AppendUint64(buf, checksum(0, buf[start:]))
}

// openPayload returns a decoder for what precedes the footer, or one that has
// failed with ErrPayload.
func openPayload(payload []byte) *decoder {
	end := len(payload) - footerSize
	if end < 0 || littleEndian(payload[end+2:]) != checksum(0, payload[:end+2]) {
		return &decoder{err: ErrPayload}
	}
	if version := littleEndian(payload[end : end+2]); version > newestVersion && version != valkeyVersion {
		return &decoder{err: ErrPayload}
	}
	return &decoder{window: payload[:end]}
}
