package link

import (
	"context"
	"errors"
	"net"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/machine"
)

// command sends all the batches that are waiting as one pipeline, over and over.
func (l *link) command(ctx context.Context, conn net.Conn) error {
	client := newClient(conn)
	defer func() { _ = client.Close() }() // it may find the socket closed already
	for {
		batches, err := l.next(ctx)
		if err != nil {
			return err
		}
		replies, err := exchange(client, conn, batches)
		if err != nil {
			return err
		}
		l.pool.report(func(m *machine.Machine) {
			for _, batch := range batches {
				m.Replied(l.Link, replies[:len(batch.Commands)])
				replies = replies[len(batch.Commands):]
			}
		})
	}
}

// newClient returns a client that can use this one connection and no other.
// Left to its defaults, go-redis would retry commands, redial behind the
// machine's back, and hold 64 KiB of buffers for each of hundreds of links.
func newClient(conn net.Conn) *redis.Client {
	var taken atomic.Bool
	return redis.NewClient(&redis.Options{
		Addr: conn.RemoteAddr().String(),
		Dialer: func(context.Context, string, string) (net.Conn, error) {
			if taken.Swap(true) {
				return nil, net.ErrClosed
			}
			return newVetted(conn), nil
		},
		Protocol: 2, DisableIdentity: true,
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},

		MaxRetries: -1, DialerRetries: 1, ConnMaxIdleTime: -1, PipelinePoolSize: -1,
		// As many failed dials as the pool is large would start a prober.
		PoolSize: 2,
		// These leave the socket's deadline to exchange.
		ReadTimeout: -2, WriteTimeout: -2,
		ReadBufferSize: 512, WriteBufferSize: 2048,
	})
}

func exchange(client *redis.Client, conn net.Conn, batches []machine.Batch) ([]resp.Value, error) {
	ctx, pipeline, timeout := context.Background(), client.Pipeline(), time.Duration(0)
	var sent []*redis.Cmd
	for _, batch := range batches {
		timeout = max(timeout, batch.Timeout)
		for _, words := range batch.Commands {
			args := make([]any, len(words))
			for i, word := range words {
				args[i] = word
			}
			sent = append(sent, pipeline.Do(ctx, args...))
		}
	}
	if err := conn.SetDeadline(time.Now().Add(timeout)); err != nil {
		return nil, err
	}
	_, _ = pipeline.Exec(ctx) // each command has its own error
	replies := make([]resp.Value, len(sent))
	for i, cmd := range sent {
		result, err := cmd.Result()
		if refusal, ok := errors.AsType[redis.Error](err); ok && !errors.Is(err, redis.Nil) {
			result = refusal
		} else if err != nil && !ok {
			return nil, err
		}
		replies[i] = toValue(result)
	}
	return replies, nil
}

// toValue converts a reply. go-redis does not tell a status from a string.
func toValue(result any) resp.Value {
	switch result := result.(type) {
	case string:
		return resp.Value{Kind: resp.Bulk, Text: []byte(result)}
	case int64:
		return resp.Value{Kind: resp.Integer, Int: result}
	case error:
		return resp.Value{Kind: resp.Failure, Text: []byte(result.Error())}
	case []any:
		array := resp.Value{Kind: resp.Array, Items: make([]resp.Value, len(result))}
		for i, item := range result {
			array.Items[i] = toValue(item)
		}
		return array
	}
	return resp.Value{Kind: resp.Null}
}
