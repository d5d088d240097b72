package gossip

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// A stream opens with the dialler's greeting:
//
//	version, purpose: one byte each
//	network, dialler's ID, ID expected or "": each a length byte and text
//
// The acceptor answers in the same way with its reason for refusing, or "".
// What follows depends on the purpose.
const wireVersion = 1

type purpose byte

const (
	// exchange is one of memberlist's own conversations.
	exchange purpose = 'x'
	// frames is a run of frames from the dialler: a kind, two bytes of length
	// with the high one first, and the payload.
	frames purpose = 'f'
)

type frameKind byte

const (
	packetFrame  frameKind = 'p' // what memberlist would send by UDP
	messageFrame frameKind = 'm'
)

type greeting struct {
	purpose           purpose
	network, from, to string
}

func (g greeting) encode() []byte {
	encoded := []byte{wireVersion, byte(g.purpose)}
	for _, name := range []string{g.network, g.from, g.to} {
		encoded = appendName(encoded, name)
	}
	return encoded
}

func readGreeting(r io.Reader) (g greeting, err error) {
	var head [2]byte
	if _, err := io.ReadFull(r, head[:]); err != nil {
		return g, err
	}
	if head[0] != wireVersion {
		return g, fmt.Errorf("gossip version %d is not supported, only %d", head[0], wireVersion)
	}
	if g.purpose = purpose(head[1]); g.purpose != exchange && g.purpose != frames {
		return g, fmt.Errorf("unknown purpose %q", g.purpose)
	}
	for _, name := range []*string{&g.network, &g.from, &g.to} {
		if *name, err = readName(r); err != nil {
			return g, err
		}
	}
	return g, nil
}

// greet is the dialler's half of the opening.
func greet(conn io.ReadWriter, g greeting) error {
	if _, err := conn.Write(g.encode()); err != nil {
		return err
	}
	refusal, err := readName(conn)
	if err == nil && refusal != "" {
		err = errors.New("refused: " + refusal)
	}
	return err
}

func appendName(dst []byte, name string) []byte {
	name = name[:min(len(name), maxName)]
	return append(append(dst, byte(len(name))), name...)
}

func readName(r io.Reader) (string, error) {
	var length [1]byte
	if _, err := io.ReadFull(r, length[:]); err != nil {
		return "", err
	}
	name := make([]byte, length[0])
	_, err := io.ReadFull(r, name)
	return string(name), err
}

func encodeFrame(kind frameKind, payload []byte) []byte {
	frame := append(make([]byte, 0, 3+len(payload)), byte(kind))
	return append(binary.BigEndian.AppendUint16(frame, uint16(len(payload))), payload...)
}

func readFrame(r io.Reader) (frameKind, []byte, error) {
	var head [3]byte
	if _, err := io.ReadFull(r, head[:]); err != nil {
		return 0, nil, err
	}
	length := int64(binary.BigEndian.Uint16(head[1:]))
	if length > MaxMessage {
		return 0, nil, fmt.Errorf("a frame of %d bytes is over the limit of %d", length, MaxMessage)
	}
	payload, err := io.ReadAll(io.LimitReader(r, length))
	if err == nil && int64(len(payload)) < length {
		err = io.ErrUnexpectedEOF
	}
	return frameKind(head[0]), payload, err
}
