package settings

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/logging"
)

// This file holds the values that have a syntax of their own.

func dir(c *Common) value {
	return word(func(s string) error {
		path := c.Path(s)
		// The trailing dot fails on a file and on a folder that we may not enter.
		if _, err := os.Stat(path + "/."); err != nil || s == "" {
			return dirError(err)
		}
		c.Dir = filepath.Clean(path)
		return nil
	}, func() string { return c.Dir })
}

func dirError(err error) error {
	if err == nil {
		return errors.New("dir can't be empty")
	}
	return errors.Unwrap(err)
}

// fileName is a name within dir.
func fileName(field *string, directive, kind string) value {
	return checked(field, func(s string) error {
		switch {
		case s == "":
			return fmt.Errorf("%s can't be empty", directive)
		case strings.ContainsAny(s, `/\`) || s == "." || s == "..":
			return fmt.Errorf("%s can't be a path, just a %s", directive, kind)
		}
		return nil
	})
}

func listenAddress(field *string) value {
	return checked(field, func(s string) error {
		_, number, err := net.SplitHostPort(s)
		if s != "" && (err != nil || port(new(int)).set([]string{number}) != nil) {
			return errors.New("argument must be host:port or :port")
		}
		return nil
	})
}

func bind(field *[]string) value {
	const maxAddresses = 16
	return value{list: true, get: func() string { return strings.Join(*field, " ") }, set: func(args []string) error {
		switch {
		case len(args) > maxAddresses:
			return errors.New("Too many bind addresses specified.")
		case len(args) == 0:
			return errArity
		case len(args) == 1 && args[0] == "":
			args = nil
		}
		for _, address := range args {
			if address == "" || strings.ContainsAny(address, "#, \t\r\n") {
				return errors.New("give addresses with spaces between them, and comments on a line of their own")
			}
		}
		*field = args
		return nil
	}}
}

func permissions(field *os.FileMode) value {
	return word(func(s string) error {
		mode, err := strconv.ParseUint(s, 8, 32)
		switch {
		case err != nil:
			return errors.New("argument couldn't be parsed as an octal number")
		case mode > uint64(os.ModePerm):
			return errors.New("argument must be between 0 and 777 inclusive")
		}
		*field = os.FileMode(mode)
		return nil
	}, func() string { return strconv.FormatUint(uint64(*field), 8) })
}

func logLevel(field *slog.Level) value {
	return word(func(s string) error {
		var names []string
		for _, level := range []slog.Level{logging.Debug, logging.Verbose, logging.Notice, logging.Warning} {
			if strings.EqualFold(s, logging.LevelName(level)) {
				*field = level
				return nil
			}
			names = append(names, logging.LevelName(level))
		}
		return notOneOf(names...)
	}, func() string { return logging.LevelName(*field) })
}

// hz takes any rate, as Redis does, and brings it into range.
func hz(field *int) value {
	v := integer(field, 0, math.MaxInt32)
	return value{get: v.get, set: func(args []string) error {
		err := v.set(args)
		*field = min(max(*field, 1), 500)
		return err
	}}
}

func replicaOf(field *Address) value {
	return value{list: true, set: func(args []string) error {
		if len(args) != 2 {
			return errArity
		}
		*field = Address{}
		if strings.EqualFold(args[0], "no") && strings.EqualFold(args[1], "one") {
			return nil
		}
		if port(&field.Port).set(args[1:]) != nil {
			return errors.New("Invalid master port")
		}
		field.Host = args[0]
		return nil
	}, get: func() string {
		if field.Host == "" {
			return ""
		}
		return fmt.Sprintf("%s %d", field.Host, field.Port)
	}}
}

// savePoints adds to the points of earlier lines, but replaces the default.
func savePoints(n *Node) value {
	return value{list: true, set: func(args []string) error {
		invalid := errors.New("Invalid save parameters")
		if !n.savesGiven {
			n.Save, n.savesGiven = nil, true
		}
		if len(args) == 1 && args[0] == "" {
			n.Save = nil
			return nil
		}
		if len(args)%2 != 0 {
			return invalid
		}
		for pair := range slices.Chunk(args, 2) {
			var p SavePoint
			if seconds(&p.After, 1).set(pair[:1]) != nil || number(&p.Changes, 1, 0, math.MaxInt64, parseInteger).set(pair[1:]) != nil {
				return invalid
			}
			n.Save = append(slices.Clip(n.Save), p)
		}
		return nil
	}, get: func() string {
		var words []string
		for _, p := range n.Save {
			words = append(words, fmt.Sprintf("%d %d", p.After/time.Second, p.Changes))
		}
		return strings.Join(words, " ")
	}}
}

func outputLimits(field *OutputLimits) value {
	classes := map[string]*OutputLimit{"normal": &field.Normal, "slave": &field.Replica, "replica": &field.Replica, "pubsub": &field.PubSub}
	return value{list: true, set: func(args []string) error {
		if len(args) == 0 || len(args)%4 != 0 {
			return errors.New("Wrong number of arguments in buffer limit configuration.")
		}
		for group := range slices.Chunk(args, 4) {
			limit := classes[strings.ToLower(group[0])]
			if limit == nil {
				return errors.New("Invalid client class specified in buffer limit configuration.")
			}
			if errors.Join(size(&limit.Hard, 0).set(group[1:2]), size(&limit.Soft, 0).set(group[2:3]), seconds(&limit.SoftTime, 0).set(group[3:])) != nil {
				return errors.New("Error in hard, soft or soft_seconds setting in buffer limit configuration.")
			}
		}
		return nil
	}, get: func() string {
		var words []string
		for _, class := range []string{"normal", "slave", "pubsub"} {
			limit := classes[class]
			words = append(words, fmt.Sprintf("%s %d %d %d", class, limit.Hard, limit.Soft, limit.SoftTime/time.Second))
		}
		return strings.Join(words, " ")
	}}
}

// eventLetters is in the order of the bits of Events.
const eventLetters = "g$lshzxetdnKEm"

func events(field *Events) value {
	return word(func(s string) error {
		*field = 0
		for _, letter := range s {
			switch bit := strings.IndexRune(eventLetters, letter); {
			case bit >= 0:
				*field |= 1 << bit
			case letter == 'A':
				*field |= eventAll
			default:
				return errors.New("Invalid event class character. Use 'Ag$lshzxeKEtmdn'.")
			}
		}
		return nil
	}, func() string {
		rest, letters := *field, ""
		if rest&eventAll == eventAll {
			rest, letters = rest&^eventAll, "A"
		}
		for bit, letter := range eventLetters {
			if rest&(1<<bit) != 0 {
				letters += string(letter)
			}
		}
		return letters
	})
}

func shutdown(field *Shutdown) value {
	names := []string{"default", "save", "nosave", "now", "force"}
	options := []*bool{new(bool), &field.Save, &field.NoSave, &field.Now, &field.Force}
	return value{list: true, set: func(args []string) error {
		if len(args) == 0 {
			return notOneOf(names...)
		}
		*field = Shutdown{}
		for _, arg := range args {
			at := slices.Index(names, strings.ToLower(arg))
			if at < 0 {
				return notOneOf(names...)
			}
			*options[at] = true
		}
		if field.Save && field.NoSave {
			return errors.New("shutdown options SAVE and NOSAVE can't be used simultaneously")
		}
		return nil
	}, get: func() string {
		var words []string
		for at := 1; at < len(names); at++ {
			if *options[at] {
				words = append(words, names[at])
			}
		}
		if words == nil {
			return names[0]
		}
		return strings.Join(words, " ")
	}}
}

func percentiles(field *[]float64) value {
	return value{list: true, set: func(args []string) error {
		*field = nil
		if len(args) == 1 && args[0] == "" {
			return nil
		}
		for _, arg := range args {
			p, err := strconv.ParseFloat(arg, 64)
			switch {
			case err != nil || math.IsNaN(p):
				return errors.New("Invalid latency-tracking-info-percentiles parameters")
			case p < 0 || p > 100:
				return errors.New("latency-tracking-info-percentiles parameters should sit between [0.0,100.0]")
			}
			*field = append(*field, p)
		}
		return nil
	}, get: func() string {
		var words []string
		for _, p := range *field {
			words = append(words, strconv.FormatFloat(p, 'f', -1, 64))
		}
		return strings.Join(words, " ")
	}}
}
