package machine

import (
	"net"
	"slices"
	"strconv"
)

// Received is a message from the bus.
type Received struct {
	From ID
	// RemoteIP and LocalIP are the ends of the connection that brought it.
	RemoteIP, LocalIP string
	*Message
}

func (r Received) happen(m *Machine) error {
	p := m.admit(r)
	if p == nil {
		return nil
	}
	m.hearOfEpoch(r.Epoch)
	if m.self.Seen == "" || r.Meet != 0 {
		m.see(m.self, r.LocalIP)
	}
	if p.has = r.Have; r.Have > m.self.Version {
		m.self.Version = r.Have + 1 // this node's file is older than what it once said
		m.promise()
	}
	for _, other := range r.Others {
		m.hearOf(other)
	}
	if r.Version < p.Version {
		if r.Ping != 0 {
			m.tell(p) // if the message is not just late, its sender must learn that the version is spent
		}
		return nil
	}
	m.see(p, r.RemoteIP)
	if r.Record != nil {
		m.record(p, r.Record)
	}
	if r.Version > p.Version {
		m.ping(p) // which tells it that we lack its Record
		return nil
	}
	m.weighClaim(p)
	p.vitals = r.Vitals
	m.hearHealth(p, r.Message)
	m.hearHandOver(p, r.Message)
	m.hearVote(p, r.Message)
	if r.Ask != nil {
		m.vote(p, r.Ask)
	}
	return nil
}

func (m *Machine) see(n *node, ip string) {
	if n.Seen != ip {
		n.Seen, m.out.Changed = ip, true
	}
}

// hearOf takes a third node's record from a member.
func (m *Machine) hearOf(other *Sighting) {
	n := m.find(other.ID)
	if n == nil && m.mayJoin(other.ID) && !m.isBanned(other.ID) {
		n = m.add(other.ID)
	}
	if n == nil || n == m.self || other.Version < n.Version {
		return
	}
	if n.Seen == "" {
		m.see(n, other.Seen)
	}
	m.record(n, &other.Record)
	m.weighClaim(n)
}

// tell returns the message that p gets at the end of this step.
func (m *Machine) tell(p *node) *Message {
	if p.next == nil {
		p.next = new(Message)
	}
	return p.next
}

// mention adds a node's record to the message for p.
func (m *Machine) mention(p, n *node) {
	msg := m.tell(p)
	mentioned := slices.ContainsFunc(msg.Others, func(s *Sighting) bool { return s.ID == n.ID })
	if n != p && n != m.self && !mentioned && len(msg.Others) < maxOthers {
		msg.Others = append(msg.Others, new(n.Sighting))
	}
}

// announce tells everyone at once.
func (m *Machine) announce() {
	for p := range m.peers() {
		m.tell(p)
	}
}

// post completes and sends the messages of this step.
func (m *Machine) post() {
	header := Message{Epoch: m.ballot.Current, Version: m.self.Version, Vitals: m.vitals}
	for p := range m.peers() {
		if p.suspected && p.Version > 0 {
			header.Suspects = append(header.Suspects, p.ID)
		}
		if p.condemned {
			header.Failed = append(header.Failed, p.ID)
		}
	}
	for p := range m.peers() {
		msg := p.next
		if msg == nil {
			continue
		}
		msg.Epoch, msg.Version, msg.Have, msg.Vitals = header.Epoch, header.Version, p.Version, header.Vitals
		msg.Suspects, msg.Failed = header.Suspects, header.Failed
		if p.has != m.self.Version {
			p.has = m.self.Version // until it says otherwise
			msg.Record = new(m.self.Record)
			// Whoever learns that a master has stepped down learns its successor with it.
			if master := m.master(); master != nil {
				m.mention(p, master)
			}
		}
		m.out.Send, p.next = append(m.out.Send, Envelope{p.ID, p.busAddr(), msg}), nil
	}
	for _, meeting := range m.meetings {
		if m.due(meeting.next) {
			meeting.next = m.now + meetRetry
			m.due(meeting.next)
			msg := header
			msg.Meet, msg.Record = meeting.token, new(m.self.Record)
			m.out.Send = append(m.out.Send, Envelope{Addr: meeting.addr, Message: &msg})
		}
	}
}

// busAddr prefers the node's own word, for as long as it answers there.
func (n *node) busAddr() string {
	if n.listedAt != "" && (n.Version == 0 || n.suspected) {
		return n.listedAt
	}
	return net.JoinHostPort(n.Host(), strconv.Itoa(n.BusPort))
}
