package sortcmd

import (
	"errors"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errByDenied  = errors.New("BY option of SORT denied due to insufficient ACL permissions.")
	errGetDenied = errors.New("GET option of SORT denied due to insufficient ACL permissions.")
)

// rights say which options a call may use.
type rights struct{ store, anyKey, clustered bool }

type options struct {
	descending, alpha bool
	// unsorted comes of a BY whose pattern is the same for every element.
	unsorted      bool
	by            *pattern
	gets          []*pattern
	offset, count int64
	// storeAt is the position of the destination among the words, or 0.
	storeAt int
}

func parseOptions(args [][]byte, may rights) (o options, err error) {
	o.count = -1
	for i := 2; i < len(args) && err == nil; i++ {
		switch word, values := args[i], args[i+1:]; {
		case resp.Is(word, "asc"):
			o.descending = false
		case resp.Is(word, "desc"):
			o.descending = true
		case resp.Is(word, "alpha"):
			o.alpha = true
		case resp.Is(word, "limit") && len(values) >= 2:
			i += 2
			if o.offset, err = engine.ParseInt(values[0]); err == nil {
				o.count, err = engine.ParseInt(values[1])
			}
		case resp.Is(word, "store") && len(values) >= 1 && may.store:
			i++
			o.storeAt = i
		case resp.Is(word, "by") && len(values) >= 1:
			i++
			if o.by = parsePattern(values[0]); !o.by.varies {
				o.unsorted = true
			} else if may.clustered {
				err = errors.New("BY option of SORT denied in Cluster mode.")
			} else if !may.anyKey {
				err = errByDenied
			}
		case resp.Is(word, "get") && len(values) >= 1:
			i++
			if o.gets = append(o.gets, parsePattern(values[0])); may.clustered {
				err = errors.New("GET option of SORT denied in Cluster mode.")
			} else if !may.anyKey {
				err = errGetDenied
			}
		default:
			err = engine.ErrSyntax
		}
	}
	return o, err
}
