package stringcmd

import (
	"errors"

	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errOffset  = errors.New("offset is out of range")
	errTooLong = errors.New("string exceeds maximum allowed size (proto-max-bulk-len)")
)

func strlen(c *engine.Call) error {
	value, err := c.ReadString(c.Args[1])
	if err != nil {
		return err
	}
	c.Out.Count(len(value))
	return nil
}

func getrange(c *engine.Call) error {
	start, err := engine.ParseInt(c.Args[2])
	if err != nil {
		return err
	}
	end, err := engine.ParseInt(c.Args[3])
	if err != nil {
		return err
	}
	value, err := c.ReadString(c.Args[1])
	if err != nil {
		return err
	}
	c.Out.Bulk(substring(value, start, end))
	return nil
}

// substring includes both ends, which count from the back if negative. As in
// Redis, an end before the first byte stands for the first byte.
func substring(value []byte, start, end int64) []byte {
	length := int64(len(value))
	if end < 0 && start > end && start < 0 {
		return nil
	}
	if start < 0 {
		start = max(start+length, 0)
	}
	if end < 0 {
		end = max(end+length, 0)
	}
	if end = min(end, length-1); start > end {
		return nil
	}
	return value[start : end+1]
}

func setrange(c *engine.Call) error {
	key, patch := c.Args[1], c.Args[3]
	offset, err := engine.ParseInt(c.Args[2])
	if err != nil {
		return err
	}
	if offset < 0 {
		return errOffset
	}
	if len(patch) == 0 {
		return strlen(c)
	}
	entry, err := c.LookupString(key)
	if err != nil {
		return err
	}
	if offset > c.MaxStringLen()-int64(len(patch)) {
		return errTooLong
	}
	if entry == nil {
		entry = c.SetString(key, nil, 0)
	}
	value := c.EditString(entry, int(offset)+len(patch))
	copy(value[offset:], patch)
	c.Changed(key, settings.EventString, "setrange")
	c.Out.Count(len(value))
	return nil
}

func appendString(c *engine.Call) error {
	key, suffix := c.Args[1], c.Args[2]
	entry, err := c.LookupString(key)
	if err != nil {
		return err
	}
	length := len(suffix)
	if entry == nil {
		c.SetString(key, suffix, 0)
	} else {
		if length += len(entry.Bytes()); int64(length) > c.MaxStringLen() {
			return errTooLong
		}
		copy(c.EditString(entry, length)[length-len(suffix):], suffix)
	}
	c.Changed(key, settings.EventString, "append")
	c.Out.Count(length)
	return nil
}
