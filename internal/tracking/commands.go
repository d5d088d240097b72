package tracking

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/resp"
)

// maxPrefixes bounds one client's prefixes, which are compared pair by pair.
const maxPrefixes = 4096

var errSyntax = errors.New("syntax error")

// options are what follows CLIENT TRACKING ON.
type options struct {
	redirect                         int64
	broadcast, optIn, optOut, noLoop bool
	prefixes                         []string
}

// Commands returns the subcommands of CLIENT that control tracking. In a table
// they must follow those of package frontend, which declare CLIENT itself.
func (t *Tracker) Commands() []frontend.Command {
	const flags = command.NoScript | command.Loading | command.Stale
	return []frontend.Command{{Name: "client", Arity: -2, Subcommands: []frontend.Command{
		{Name: "tracking", Arity: -3, Flags: flags, ACL: command.CatConnection, Run: t.tracking},
		{Name: "caching", Arity: 3, Flags: flags, ACL: command.CatConnection, Run: t.caching},
		{Name: "getredir", Arity: 2, Flags: flags, ACL: command.CatConnection, Run: t.getRedir},
		{Name: "trackinginfo", Arity: 2, Flags: flags, ACL: command.CatConnection, Run: t.trackingInfo},
	}}}
}

func (t *Tracker) tracking(r *frontend.Request) error {
	wanted, err := parseOptions(r.Service(), r.Args[3:])
	switch {
	case err != nil:
		return err
	case resp.Is(r.Args[2], "off"):
		t.turnOff(r.Client)
	case resp.Is(r.Args[2], "on"):
		if err := wanted.check(t.caches[r.Client.ID]); err != nil {
			return err
		}
		t.turnOn(r, wanted)
	default:
		return errSyntax
	}
	r.Out.OK()
	return nil
}

func parseOptions(service *frontend.Service, words [][]byte) (o options, err error) {
	for ; len(words) > 0; words = words[1:] {
		switch word := words[0]; {
		case resp.Is(word, "bcast"):
			o.broadcast = true
		case resp.Is(word, "optin"):
			o.optIn = true
		case resp.Is(word, "optout"):
			o.optOut = true
		case resp.Is(word, "noloop"):
			o.noLoop = true
		case resp.Is(word, "prefix") && len(words) > 1:
			words = words[1:]
			o.prefixes = append(o.prefixes, string(words[0]))
		case resp.Is(word, "redirect") && len(words) > 1:
			words = words[1:]
			if err := o.setRedirect(service, words[0]); err != nil {
				return o, err
			}
		default:
			return o, errSyntax
		}
	}
	return o, nil
}

func (o *options) setRedirect(service *frontend.Service, word []byte) error {
	id, ok := resp.ParseInt(word)
	switch {
	case o.redirect != 0:
		return errors.New("A client can only redirect to a single other client")
	case !ok:
		return errors.New("value is not an integer or out of range")
	case service.Client(id) == nil:
		return errors.New("The client ID you want redirect to does not exist")
	}
	o.redirect = id
	return nil
}

// check says why a client cannot have these options. Current is nil if it has
// tracking off.
func (o *options) check(current *cache) error {
	const turnOffFirst = "before disabling tracking for this client, and then re-enabling it with a different mode."
	switch {
	case !o.broadcast && len(o.prefixes) > 0:
		return errors.New("PREFIX option requires BCAST mode to be enabled")
	case current != nil && current.broadcast != o.broadcast:
		return errors.New("You can't switch BCAST mode on/off " + turnOffFirst)
	case o.broadcast && (o.optIn || o.optOut):
		return errors.New("OPTIN and OPTOUT are not compatible with BCAST")
	case o.optIn && o.optOut:
		return errors.New("You can't specify both OPTIN mode and OPTOUT mode")
	case current == nil:
		return checkPrefixes(o.prefixes, nil)
	case o.optIn && current.optOut || o.optOut && current.optIn:
		return errors.New("You can't switch OPTIN/OPTOUT mode " + turnOffFirst)
	}
	return checkPrefixes(o.prefixes, current.prefixes)
}

func checkPrefixes(added, existing []string) error {
	if len(added)+len(existing) > maxPrefixes {
		return fmt.Errorf("A client can have no more than %d prefixes", maxPrefixes)
	}
	const overlap = "Prefix '%.128s' overlaps with %s prefix '%.128s'. Prefixes for a single client must not overlap."
	for i, name := range added {
		overlaps := func(other string) bool { return strings.HasPrefix(name, other) || strings.HasPrefix(other, name) }
		if at := slices.IndexFunc(existing, overlaps); at >= 0 {
			return fmt.Errorf(overlap, name, "an existing", existing[at])
		}
		if at := slices.IndexFunc(added[i+1:], overlaps); at >= 0 {
			return fmt.Errorf(overlap, name, "another provided", added[i+1+at])
		}
	}
	return nil
}

func (t *Tracker) turnOn(r *frontend.Request, wanted options) {
	if t.service == nil {
		t.service = r.Service()
		t.service.OnReset(t.turnOff)
	}
	c := t.caches[r.Client.ID]
	if c == nil {
		c = &cache{client: r.Client}
		t.caches[r.Client.ID] = c
		r.Client.Marks.Tracking = t.describe
	}
	if wanted.broadcast && len(wanted.prefixes) == 0 {
		wanted.prefixes = []string{""}
	}
	for _, name := range wanted.prefixes {
		t.listen(c, name)
	}
	wanted.prefixes = slices.Compact(slices.Sorted(slices.Values(append(wanted.prefixes, c.prefixes...))))
	*c = cache{client: r.Client, options: wanted}
}

func (t *Tracker) turnOff(client *frontend.Client) {
	if c := t.caches[client.ID]; c != nil {
		delete(t.caches, client.ID)
		for _, name := range c.prefixes {
			t.leave(c, name)
		}
	}
}

func (t *Tracker) caching(r *frontend.Request) error {
	c := t.caches[r.Client.ID]
	switch yes, no := resp.Is(r.Args[2], "yes"), resp.Is(r.Args[2], "no"); {
	case c == nil:
		return errors.New("CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled")
	case !yes && !no:
		return errSyntax
	case yes && !c.optIn:
		return errors.New("CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode.")
	case no && !c.optOut:
		return errors.New("CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode.")
	}
	c.flipped = true
	r.Out.OK()
	return nil
}

func (t *Tracker) getRedir(r *frontend.Request) error {
	_, redirect := t.describe(r.Client)
	r.Out.Int(redirect)
	return nil
}

func (t *Tracker) trackingInfo(r *frontend.Request) error {
	flags, redirect, prefixes := []string{"off"}, int64(-1), []string(nil)
	if c := t.caches[r.Client.ID]; c != nil {
		flags, redirect, prefixes = c.flagNames(), c.redirect, c.prefixes
	}
	r.Out.Map(3)
	r.Out.BulkString("flags")
	r.Out.Set(len(flags))
	for _, flag := range flags {
		r.Out.BulkString(flag)
	}
	r.Out.BulkString("redirect")
	r.Out.Int(redirect)
	r.Out.BulkString("prefixes")
	r.Out.Strings(prefixes...)
	return nil
}

func (c *cache) flagNames() []string {
	names := []string{"on"}
	add := func(set bool, name string) {
		if set {
			names = append(names, name)
		}
	}
	add(c.broadcast, "bcast")
	add(c.optIn, "optin")
	add(c.optIn && c.flipped, "caching-yes")
	add(c.optOut, "optout")
	add(c.optOut && c.flipped, "caching-no")
	add(c.noLoop, "noloop")
	add(c.redirectBroken, "broken_redirect")
	return names
}
