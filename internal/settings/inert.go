package settings

import (
	"errors"
	"log/slog"
	"maps"
	"math"
	"slices"
	"strings"
)

// inertDirectives are the rest of Redis's directives. They tune machinery that
// Picket lacks. A value is checked, so that the file stays good for Redis, and
// remembered for CONFIG GET.
func (c *Common) inertDirectives() table {
	yesNo, name := boolean(new(bool)), text(new(string))
	upTo := func(highest int64) value { return integer(new(int), 0, highest) }
	between := func(lowest, highest int64) value { return integer(new(int), lowest, highest) }
	oneOf := func(choices ...string) value { return choice(new(string), choices...) }
	row := c.inertDirective
	return table{
		row("always-show-logo", "no", yesNo, fixed),
		row("set-proc-title", "yes", yesNo, fixed),
		row("proc-title-template", "{title} {listen-addr} {server-mode}", name, live),
		row("ignore-warnings", "", name, live),
		row("crash-log-enabled", "yes", yesNo, live),
		row("crash-memcheck-enabled", "yes", yesNo, live),
		row("use-exit-on-panic", "no", yesNo, hidden),
		row("watchdog-period", "0", upTo(maxInt), hidden),
		row("disable-thp", "yes", yesNo, fixed),
		row("oom-score-adj", "no", oneOf("no", "yes", "relative", "absolute"), live),
		row("oom-score-adj-values", "0 200 800", oomScores(), live),
		row("io-threads", "1", between(1, 128), fixed),
		row("io-threads-do-reads", "no", yesNo, fixed),
		row("server_cpulist", "", name, fixed),
		row("bio_cpulist", "", name, fixed),
		row("aof_rewrite_cpulist", "", name, fixed),
		row("bgsave_cpulist", "", name, fixed),
		row("enable-module-command", "no", oneOf("no", "yes", "local"), fixed),
		row("dynamic-hz", "yes", yesNo, live),
		row("tcp-backlog", "511", upTo(maxInt), fixed),
		row("socket-mark-id", "0", upTo(math.MaxUint32), fixed),

		row("activerehashing", "yes", yesNo, live),
		row("jemalloc-bg-thread", "yes", yesNo, live),
		row("lazyfree-lazy-eviction", "no", yesNo, live),
		row("lazyfree-lazy-expire", "no", yesNo, live),
		row("lazyfree-lazy-server-del", "no", yesNo, live),
		row("lazyfree-lazy-user-del", "no", yesNo, live),
		row("lazyfree-lazy-user-flush", "no", yesNo, live),
		row("replica-lazy-flush slave-lazy-flush", "no", yesNo, live),
		row("activedefrag", "no", yesNo, live),
		row("active-defrag-cycle-min", "1", between(1, 99), live),
		row("active-defrag-cycle-max", "25", between(1, 99), live),
		row("active-defrag-threshold-lower", "10", upTo(1000), live),
		row("active-defrag-threshold-upper", "100", upTo(1000), live),
		row("active-defrag-max-scan-fields", "1000", between(1, maxLong), live),
		row("active-defrag-ignore-bytes", "104857600", size(new(int64), 1), live),
		row("maxmemory-eviction-tenacity", "10", upTo(100), live),
		row("maxmemory-clients", "0", sizeOrPercent(), live),
		row("replica-ignore-maxmemory slave-ignore-maxmemory", "yes", yesNo, live),
		row("list-max-listpack-size list-max-ziplist-size", "-2", between(math.MinInt32, maxInt), live),
		row("list-compress-depth", "0", upTo(maxInt), live),

		row("repl-diskless-load", "disabled", oneOf("disabled", "on-empty-db", "swapdb"), live),
		row("rdb-del-sync-files", "no", yesNo, live),
		row("propagation-error-behavior", "ignore", oneOf("ignore", "panic", "panic-on-replicas"), live),
		row("replica-ignore-disk-write-errors", "no", yesNo, live),
		row("sanitize-dump-payload", "no", oneOf("no", "yes", "clients"), live),
		row("rdb-save-incremental-fsync", "yes", yesNo, live),
		row("aof-rewrite-incremental-fsync", "yes", yesNo, live),
		row("aof-use-rdb-preamble", "yes", yesNo, live),
		row("aof-disable-auto-gc", "no", yesNo, live),
		row("loading-process-events-interval-bytes", "2097152", between(1024, maxInt), hidden),

		row("tls-ciphersuites", "", name, live),
		row("tls-prefer-server-ciphers", "no", yesNo, live),
		row("tls-dh-params-file", "", name, live),
		row("tls-session-cache-size", "20480", upTo(maxInt), live),
		row("tls-session-cache-timeout", "300", upTo(maxInt), live),
	}
}

// inertDirective keeps the value as syntax spells it. The field behind syntax
// is scratch, and may serve several rows.
func (c *Common) inertDirective(names, initial string, syntax value, f flags) directive {
	d := directive{names: names, flags: f | inert}
	name := d.name()
	d.value = value{list: syntax.list, set: func(args []string) error {
		if err := syntax.set(args); err != nil {
			return err
		}
		c.ignore(name, syntax.get())
		return nil
	}, get: func() string {
		if given, ok := c.inert[name]; ok {
			return given
		}
		return initial
	}}
	return d
}

// ignore builds a new map, because copies of the settings share the old one.
func (c *Common) ignore(name, value string) {
	updated := map[string]string{}
	maps.Copy(updated, c.inert)
	updated[name] = value
	c.inert = updated
}

// Ignored lists the directives that were given but have no effect.
func (c *Common) Ignored() []string { return slices.Sorted(maps.Keys(c.inert)) }

// LogIgnored tells the operator of the directives that have no effect.
func (c *Common) LogIgnored(log *slog.Logger) { logIgnored(log, "Picket", c.Ignored()) }

// LogIgnoredSince is LogIgnored for the directives that differ from old.
func (c *Common) LogIgnoredSince(old *Common, log *slog.Logger) {
	logIgnored(log, "Picket", slices.DeleteFunc(c.Ignored(), func(name string) bool {
		before, given := old.inert[name]
		return given && before == c.inert[name]
	}))
}

func logIgnored(log *slog.Logger, where string, names []string) {
	if len(names) > 0 {
		log.Info("These settings are accepted but have no effect in " + where + ": " + strings.Join(names, ", "))
	}
}

func sizeOrPercent() value {
	var spelled string
	return word(func(s string) error {
		digits, suffix := s, ""
		v := size(new(int64), 0)
		if strings.HasSuffix(s, "%") {
			digits, suffix = s[:len(s)-1], "%"
			v = integer(new(int), 0, maxLong)
		}
		if v.set([]string{digits}) != nil {
			return errors.New("argument must be a memory or percent value")
		}
		if suffix != "" && integer(new(int), 0, 100).set([]string{digits}) != nil {
			return errors.New("percentage argument must be less or equal to 100")
		}
		spelled = v.get() + suffix
		return nil
	}, func() string { return spelled })
}

func oomScores() value {
	var scores []string
	return value{list: true, get: func() string { return strings.Join(scores, " ") }, set: func(args []string) error {
		if len(args) != 3 {
			return errArity
		}
		for score := range slices.Chunk(args, 1) {
			if integer(new(int), -2000, 2000).set(score) != nil {
				return errors.New("Invalid oom-score-adj-values, elements must be between -2000 and 2000.")
			}
		}
		scores = args
		return nil
	}}
}
