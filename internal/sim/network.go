package sim

import "time"

// Network decides the fate of messages between numbered hosts.
type Network struct {
	*World
	// Loss and Repeats are probabilities. Most messages take up to Delay, and one
	// in fifty up to Straggle, which reorders them.
	Loss, Repeats   float64
	Delay, Straggle time.Duration

	cuts map[[2]int]time.Duration // until when
}

// NewNetwork returns a network that is quick and reliable.
func NewNetwork(w *World) *Network {
	n := &Network{World: w}
	n.Heal()
	return n
}

// Heal ends every fault.
func (n *Network) Heal() {
	*n = Network{World: n.World, Delay: time.Millisecond, Straggle: time.Millisecond, cuts: map[[2]int]time.Duration{}}
}

// Cut blocks one direction for a while.
func (n *Network) Cut(from, to int, length time.Duration) { n.cuts[[2]int{from, to}] = n.Now + length }

// Part blocks both directions for a while.
func (n *Network) Part(a, b int, length time.Duration) {
	n.Cut(a, b, length)
	n.Cut(b, a, length)
}

// Open reports whether one direction works.
func (n *Network) Open(from, to int) bool { return from == to || n.Now >= n.cuts[[2]int{from, to}] }

// Latency is the time that one message takes.
func (n *Network) Latency() time.Duration {
	if n.Chance(0.02) {
		return n.Upto(n.Straggle)
	}
	return n.Upto(n.Delay)
}

// Send delivers a datagram: never, once or several times, and in any order.
func (n *Network) Send(from, to int, deliver func()) {
	if !n.Open(from, to) || n.Chance(n.Loss) {
		return
	}
	n.After(n.Latency(), deliver)
	if n.Chance(n.Repeats) {
		n.After(n.Latency(), deliver)
	}
}

// Pipe is one direction of a connection. It delivers everything once and in
// order, but nothing while the way is cut.
type Pipe struct {
	net      *Network
	from, to int
	waiting  []func()
	closed   bool
}

// Pipe opens one.
func (n *Network) Pipe(from, to int) *Pipe { return &Pipe{net: n, from: from, to: to} }

// Send queues a delivery.
func (p *Pipe) Send(deliver func()) {
	if p.waiting = append(p.waiting, deliver); len(p.waiting) == 1 {
		p.net.After(p.net.Latency(), p.pump)
	}
}

// Close drops what has not been delivered.
func (p *Pipe) Close() { p.closed = true }

func (p *Pipe) pump() {
	const retransmit = 50 * time.Millisecond
	switch {
	case p.closed:
	case !p.net.Open(p.from, p.to):
		p.net.After(retransmit, p.pump)
	default:
		arrived := p.waiting
		p.waiting = nil
		for _, deliver := range arrived {
			if !p.closed {
				deliver()
			}
		}
	}
}
