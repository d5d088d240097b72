// Package wire reads and writes the texts by which agents learn about each
// other and about data nodes: addresses, hello messages and INFO.
//
// All of it arrives from the network. What a parser here accepts is safe to put
// in an event, a reply or a config file as one word.
package wire

import (
	"errors"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/picket-ha/picket/election"
)

// Address is where a node or an agent listens.
type Address struct {
	// Host is an IP address in its canonical form, or a name.
	Host string
	Port int
}

// The causes for which ParseAddress fails.
var (
	ErrHost = errors.New("Invalid IP address or hostname specified")
	ErrPort = errors.New("Invalid port number.")
)

// ParseAddress checks the two words of an address.
func ParseAddress(host, port string) (Address, error) {
	n, err := strconv.ParseUint(port, 10, 16)
	if err != nil || n == 0 {
		return Address{}, ErrPort
	}
	if !IsHost(host) {
		return Address{}, ErrHost
	}
	if ip, err := netip.ParseAddr(host); err == nil {
		host = ip.Unmap().String()
	}
	return Address{Host: host, Port: int(n)}, nil
}

// IsHost reports whether text could be an IP address or a host name. None
// starts with a hyphen, which a script would take for an option.
func IsHost(text string) bool {
	const maxName = 255
	if strings.ContainsAny(text, ":%") {
		if _, err := netip.ParseAddr(text); err != nil {
			return false
		}
	}
	return text != "" && text[0] != '-' && len(text) <= maxName && !strings.ContainsFunc(text, func(r rune) bool {
		return !isAlphanumeric(r) && !strings.ContainsRune(".-_:%", r)
	})
}

// IP returns the host, unless it is a name.
func (a Address) IP() (netip.Addr, bool) {
	ip, err := netip.ParseAddr(a.Host)
	return ip, err == nil
}

// Named reports whether the host must be resolved.
func (a Address) Named() bool {
	_, literal := a.IP()
	return !literal
}

func (a Address) String() string { return net.JoinHostPort(a.Host, strconv.Itoa(a.Port)) }

// Words returns the address as the two arguments of a command or directive.
func (a Address) Words() []string { return []string{a.Host, strconv.Itoa(a.Port)} }

// IDLength is the length of a run ID, a replication ID and an agent's ID.
const IDLength = 40

// IsID reports whether text has the form of an ID. Redis makes them of hex
// digits, but accepts any that an operator has put in a file.
func IsID(text string) bool {
	return len(text) == IDLength && !strings.ContainsFunc(text, func(r rune) bool {
		return r <= ' ' || r > '~' || r == ','
	})
}

// ParseEpoch reads an epoch in decimal.
func ParseEpoch(text string) (election.Epoch, error) {
	n, err := strconv.ParseUint(text, 10, 63)
	if err != nil {
		return 0, errors.New("an epoch is a whole number from 0 to 2^63-1")
	}
	return election.Epoch(n), nil
}

// FormatEpoch is the inverse of ParseEpoch.
func FormatEpoch(epoch election.Epoch) string { return strconv.FormatUint(uint64(epoch), 10) }

func isAlphanumeric(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
}
