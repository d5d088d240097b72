package bundle

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/settings"
)

// An option becomes a line of redis.conf or sentinel.conf, whose source is the
// flag or the variable. So each directive is judged in one place, and an error
// still says where the value came from.

// line is words followed by the option's value, or nothing if it was not given.
func (o options) line(name string, words ...string) []conf.Line {
	if _, ok := o[name]; !ok {
		return nil
	}
	return []conf.Line{{Words: append(words, o.text(name)), Source: o[name].source}}
}

// sharedLines is for the node and the agent alike.
func (o options) sharedLines() []conf.Line {
	lines := slices.Concat(
		o.line("password", "requirepass"),
		o.line("protected-mode", "protected-mode"),
		o.line("loglevel", "loglevel"),
		o.line("log-format", "log-format"))
	if bind := o.items("bind"); len(bind) > 0 {
		lines = append(lines, conf.Line{Words: append([]string{"bind"}, bind...), Source: o["bind"].source})
	}
	return lines
}

// hostnameLines lets the agent use a name that it is to announce.
func (o options) hostnameLines() []conf.Line {
	host := o.text("announce")
	if _, err := netip.ParseAddr(host); err == nil || host == "" {
		return nil
	}
	return []conf.Line{
		{Words: []string{"sentinel", "resolve-hostnames", "yes"}, Source: o["announce"].source},
		{Words: []string{"sentinel", "announce-hostnames", "yes"}, Source: o["announce"].source},
	}
}

func (o options) downAfterLine(masterName string) ([]conf.Line, error) {
	const name = "down-after"
	if _, ok := o[name]; !ok {
		return nil, nil
	}
	d, err := time.ParseDuration(o.text(name))
	if err != nil || d < time.Millisecond {
		return nil, o.errorf(name, "%q is not a time of 1ms or more, such as 500ms or 2s", o.text(name))
	}
	return []conf.Line{{Words: []string{"sentinel", "down-after-milliseconds", masterName, milliseconds(d)}, Source: o[name].source}}, nil
}

// file reads the configuration file that an option names, if it was given.
func (o options) file(name string) (path string, lines []conf.Line, err error) {
	if o.text(name) == "" {
		return "", nil, nil
	}
	return settings.ReadFile(o.text(name))
}

// extraLines parses an option whose values are lines of a configuration file.
func (o options) extraLines(name string) ([]conf.Line, error) {
	if _, ok := o[name]; !ok {
		return nil, nil
	}
	return conf.Parse(o[name].source, strings.NewReader(strings.Join(o[name].values, "\n")))
}

// readPassword turns password-file into password.
func (o options) readPassword() error {
	const name = "password-file"
	if o.text(name) == "" {
		return nil
	}
	if password, ok := o["password"]; ok {
		return o.errorf(name, "a password is also given by %s", password.source)
	}
	content, err := os.ReadFile(o.text(name))
	if err != nil {
		return o.errorf(name, "%w", err)
	}
	password := strings.TrimRight(string(content), "\r\n")
	if password == "" {
		return o.errorf(name, "%s is empty", o.text(name))
	}
	o["password"] = given{o[name].source, []string{password}}
	return nil
}

// joinAddresses gives an address without a port this member's sentinel port.
func (o options) joinAddresses(ownPort int) ([]string, error) {
	addrs := o.items("join")
	for i, addr := range addrs {
		if _, err := netip.ParseAddr(addr); err == nil || !strings.Contains(addr, ":") {
			addrs[i] = net.JoinHostPort(addr, strconv.Itoa(ownPort))
			continue
		}
		host, port, _ := net.SplitHostPort(addr)
		if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 || host == "" {
			return nil, o.errorf("join", "%q is not a host or a host:port", addr)
		}
	}
	return addrs, nil
}

// masterName says which of the masters in sentinel.conf the options are about.
func (o options) masterName(file string, lines []conf.Line) (string, error) {
	name := o.text("name")
	if file == "" {
		return cmp.Or(name, defaultName), nil
	}
	var monitored []string
	for _, line := range lines {
		if args := line.Args(); line.Name() == "sentinel" && len(args) > 1 && strings.EqualFold(args[0], "monitor") {
			monitored = append(monitored, args[1])
		}
	}
	switch {
	case len(monitored) == 0:
		return "", fmt.Errorf("%s has no 'sentinel monitor' line to name the group", file)
	case name != "" && !slices.Contains(monitored, name):
		return "", o.errorf("name", "%s monitors %q, not %q", file, monitored, name)
	case len(monitored) == 1:
		return monitored[0], nil
	case name == "" && o.text("password")+o.text("down-after") != "":
		return "", fmt.Errorf("%s monitors %q: say with --name which one the password or down-after is for", file, monitored)
	}
	return name, nil
}

func isLoopback(addr string) bool {
	host, _, _ := net.SplitHostPort(addr)
	ip, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && ip.IsLoopback()
}

func milliseconds(d time.Duration) string { return strconv.FormatInt(d.Milliseconds(), 10) }

func yesNo(b bool) string {
	if b {
		return "yes"
	}
	return "no"
}
