package debugcmd

import (
	"errors"
	"strings"

	"github.com/picket-ha/picket/server/internal/engine"
)

// sampleReply gives the values that Redis gives, which the tests of client
// libraries expect.
func sampleReply(c *engine.Call) error {
	const elements = 3
	out := c.Out
	count := func(header func(int)) {
		header(elements)
		for i := range elements {
			out.Count(i)
		}
	}
	switch kind := strings.ToLower(string(c.Args[2])); kind {
	case "string":
		out.BulkString("Hello World")
	case "integer":
		out.Int(12345)
	case "double":
		out.Double(3.141)
	case "bignum":
		out.BigNumber("1234567999999999999999999999999999999")
	case "null":
		out.Null()
	case "true", "false":
		out.Bool(kind == "true")
	case "verbatim":
		out.Verbatim("txt", "This is a verbatim\nstring")
	case "array":
		count(out.Array)
	case "set":
		count(out.Set)
	case "map":
		out.Map(elements)
		for i := range elements {
			out.Count(i)
			out.Bool(i == 1)
		}
	case "attrib":
		if out.RESP3 {
			out.Attribute(1)
			out.BulkString("key-popularity")
			out.Array(2)
			out.BulkString("key:123")
			out.Int(90)
		}
		out.BulkString("Some real reply following the attribute")
	case "push":
		if !out.RESP3 {
			return errors.New("RESP2 is not supported by this command")
		}
		out.Push(2)
		out.BulkString("server-cpu-usage")
		out.Int(42)
		out.BulkString("Some real reply following the push reply")
	default:
		return errors.New("Wrong protocol type name. Please use one of the following: " +
			"string|integer|double|bignum|null|array|set|map|attrib|push|verbatim|true|false")
	}
	return nil
}
