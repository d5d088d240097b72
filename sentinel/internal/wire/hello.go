package wire

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"github.com/picket-ha/picket/election"
)

// HelloChannel is where agents announce themselves on each data node.
const HelloChannel = "__sentinel__:hello"

// Hello says that an agent exists, and which node it takes for one master.
type Hello struct {
	From         Address
	ID           string
	CurrentEpoch election.Epoch
	Name         string
	Master       Address
	ConfigEpoch  election.Epoch
}

// MaxHello leaves room for two host names and a master's name at their longest.
const MaxHello = 2048

var errHello = errors.New("a hello has eight fields with commas between them, the third being an ID")

// ParseHello reads the payload of a hello message.
func ParseHello(payload string) (Hello, error) {
	if len(payload) > MaxHello {
		return Hello{}, errHello
	}
	fields := strings.Split(payload, ",")
	if len(fields) < 8 || !IsID(fields[2]) {
		return Hello{}, errHello
	}
	// Only the name can hold a comma, so the fields after it count from the end.
	tail := len(fields) - 3
	from, errFrom := ParseAddress(fields[0], fields[1])
	current, errCurrent := ParseEpoch(fields[3])
	master, errMaster := ParseAddress(fields[tail], fields[tail+1])
	config, errConfig := ParseEpoch(fields[tail+2])
	return Hello{
		From: from, ID: fields[2], CurrentEpoch: current,
		Name: strings.Join(fields[4:tail], ","), Master: master, ConfigEpoch: config,
	}, cmp.Or(errFrom, errCurrent, errMaster, errConfig)
}

func (h Hello) String() string {
	return strings.Join([]string{
		h.From.Host, strconv.Itoa(h.From.Port), h.ID, FormatEpoch(h.CurrentEpoch),
		h.Name, h.Master.Host, strconv.Itoa(h.Master.Port), FormatEpoch(h.ConfigEpoch),
	}, ",")
}
