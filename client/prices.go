package client

import (
	"context"
	"slices"
	"sync"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/messages"
)

// PriceFeed follows pools' states. It keeps only the latest state of each pool,
// so a slow reader skips ahead and holds nothing up. A pool's Seq never falls; a
// pool that has not changed repeats its state every second.
type PriceFeed struct {
	subs   []*nats.Subscription
	wake   chan struct{}
	closed chan struct{}
	close  func()

	mu     sync.Mutex
	latest map[string]*messages.State
	unread []string // pools, the longest unread first
}

// SubscribePrices follows the named pools, or every pool, now and to come, if
// none is named. The feed lasts until it or the client is closed.
func (c *Client) SubscribePrices(pools ...string) (*PriceFeed, error) {
	names := []string{"*"}
	if len(pools) > 0 {
		names = make([]string, len(pools))
	}
	for i, pool := range pools {
		var err error
		if names[i], err = properName("pool", pool); err != nil {
			return nil, err
		}
	}
	f := &PriceFeed{wake: make(chan struct{}, 1), closed: make(chan struct{}), latest: map[string]*messages.State{}}
	f.close = sync.OnceFunc(func() { close(f.closed) })
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		sub, err := c.nc.Subscribe(messages.PriceSubject(name), f.receive)
		if err = confirm(c.nc, sub, err); err != nil {
			f.Close()
			return nil, err
		}
		f.subs = append(f.subs, sub)
	}
	go func() {
		select {
		case <-c.inbox.closed:
			f.Close()
		case <-f.closed:
		}
	}()
	return f, nil
}

// Next waits for a state that it has not returned yet. Pools take turns. Its
// error is the context's, or [ErrClosed].
func (f *PriceFeed) Next(ctx context.Context) (*messages.State, error) {
	for {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-f.closed:
			return nil, ErrClosed
		default:
		}
		if state := f.take(); state != nil {
			return state, nil
		}
		select {
		case <-f.wake:
		case <-ctx.Done():
		case <-f.closed:
		}
	}
}

// Close ends the feed.
func (f *PriceFeed) Close() {
	f.close()
	for _, sub := range f.subs {
		_ = sub.Unsubscribe() // fails only if it is gone already
	}
}

func (f *PriceFeed) take() *messages.State {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.unread) == 0 {
		return nil
	}
	state := *f.latest[f.unread[0]] // a copy, as the reader may change its Seq
	if f.unread = f.unread[1:]; len(f.unread) > 0 {
		f.signal()
	}
	return &state
}

func (f *PriceFeed) receive(msg *nats.Msg) {
	state := new(messages.State)
	if json.Unmarshal(msg.Data, state) != nil || msg.Subject != messages.PriceSubject(state.Pool) {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	// A node that was frozen may publish an old state after its standby took over.
	if before := f.latest[state.Pool]; before != nil && state.Seq < before.Seq {
		return
	}
	f.latest[state.Pool] = state
	if !slices.Contains(f.unread, state.Pool) {
		f.unread = append(f.unread, state.Pool)
	}
	f.signal()
}

func (f *PriceFeed) signal() {
	select {
	case f.wake <- struct{}{}:
	default:
	}
}
