package frontend

import "crypto/tls"

// Secure reports whether the client speaks TLS.
func (c *Client) Secure() bool {
	_, secure := c.conn.(*tls.Conn)
	return secure
}

// EndShardChannels ends every subscription to the shard channels that have
// moved, and tells the subscribers.
func (s *Service) EndShardChannels(moved func(channel []byte) bool) {
	for name, clients := range s.topics[ShardChannels] {
		if !moved([]byte(name)) {
			continue
		}
		for c := range clients {
			ShardChannels.drop(c, name)
			out := c.pushAtOnce()
			out.Push(3)
			out.BulkString("sunsubscribe")
			out.BulkString(name)
			out.Count(len(c.subscriptions[ShardChannels]))
		}
	}
}
