package command

// Channels locates the channels among a command's words. They start at word 1.
type Channels struct {
	// Last is 1, or -1 for the last word. It is 0 if the command names none.
	Last int
	// Patterns means that the words are patterns of channels.
	Patterns bool
	// Sharded channels belong to slots, as keys do.
	Sharded bool
	// Leaves means that the command only ends subscriptions, which anyone may.
	Leaves bool
}

// In returns the channels of a call that satisfies the arity.
func (c Channels) In(args [][]byte) [][]byte {
	if c.Last < 0 {
		return args[1:]
	}
	return args[1 : 1+c.Last]
}
