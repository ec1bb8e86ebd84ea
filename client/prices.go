package client

import (
	"bytes"
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/values/jsonscan"
	"github.com/crosspool/crosspool/internal/values/sleep"
	"github.com/crosspool/crosspool/messages"
)

// PriceFeed follows pools' states. It keeps only the latest state of each pool,
// so a slow reader skips ahead and holds nothing up. A pool's Seq never falls; a
// pool that has not changed repeats its state every second.
type PriceFeed struct {
	feed *feed
	wake chan struct{}

	mu     sync.Mutex
	latest map[string]*price
	unread []*price // the longest unread first
}

// price is a pool's latest state, with the message's text before and after the time.
type price struct {
	state         messages.State
	before, after []byte
	unread        bool
}

// firstPriceWait is how long a running pool may take to be heard: at least two heartbeats.
const firstPriceWait = 2 * time.Second

// SubscribePrices follows the named pools, or every pool, now and to come, if
// none is named. The feed lasts until it or the client is closed.
//
// A pool need not exist yet, so a misspelt name is no error. If a named pool has
// not been heard after two seconds, one warning on [slog.Default] says why, and
// the feed keeps listening. To be refused instead, call [Client.State] first.
func (c *Client) SubscribePrices(pools ...string) (*PriceFeed, error) {
	var names, subjects []string
	for _, pool := range pools {
		name, err := properName("pool", pool)
		if err != nil {
			return nil, err
		}
		if !slices.Contains(names, name) {
			names, subjects = append(names, name), append(subjects, messages.PriceSubject(name))
		}
	}
	if len(names) == 0 {
		subjects = []string{messages.PriceSubject("*")}
	}
	f := &PriceFeed{wake: make(chan struct{}, 1), latest: map[string]*price{}}
	var err error
	f.feed, err = c.follow(f.receive, subjects...)
	if err != nil {
		return nil, err
	}
	go f.warnOfUnheard(c, names)
	return f, nil
}

// warnOfUnheard tells whoever runs the program, and not the program: one that
// starts ahead of its pool would take an error from Next for the end of the feed.
func (f *PriceFeed) warnOfUnheard(c *Client, pools []string) {
	open := f.feed.open
	if sleep.For(open, firstPriceWait) != nil || len(f.unheard(pools)) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(open, firstPriceWait)
	defer cancel()
	market, err := c.Pools(ctx)
	if open.Err() != nil {
		return
	}
	for _, pool := range f.unheard(pools) {
		reason := "its node is not running"
		if err != nil {
			reason = err.Error()
		} else if unknown := unknownPool(market, pool); unknown != nil {
			reason = unknown.Error()
		}
		slog.Warn("crosspool: no prices have come from a pool; still listening", "pool", pool, "reason", reason)
	}
}

// unheard returns those of the pools from which no state has come.
func (f *PriceFeed) unheard(pools []string) []string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(pools), func(pool string) bool { return f.latest[pool] != nil })
}

// Next waits for a state that it has not returned yet. Pools take turns. Its
// error is the context's, or [ErrClosed].
func (f *PriceFeed) Next(ctx context.Context) (*messages.State, error) {
	for {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-f.feed.open.Done():
			return nil, ErrClosed
		default:
		}
		if state := f.take(); state != nil {
			return state, nil
		}
		select {
		case <-f.wake:
		case <-ctx.Done():
		case <-f.feed.open.Done():
		}
	}
}

// Close ends the feed.
func (f *PriceFeed) Close() { f.feed.close() }

func (f *PriceFeed) take() *messages.State {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.unread) == 0 {
		return nil
	}
	p := f.unread[0]
	if f.unread = f.unread[1:]; len(f.unread) > 0 {
		f.signal()
	}
	p.unread = false
	return cloneState(p.state)
}

// cloneState returns a copy that the reader may change.
func cloneState(state messages.State) *messages.State {
	state.Tokens, state.Locks = slices.Clone(state.Tokens), slices.Clone(state.Locks)
	for i := range state.Locks {
		lock := &state.Locks[i]
		lock.Tokens, lock.Days = slices.Clone(lock.Tokens), slices.Clone(lock.Days)
		if lock.Below != nil {
			lock.Below = new(*lock.Below)
		}
	}
	return &state
}

func (f *PriceFeed) receive(msg *nats.Msg) {
	pool := msg.Subject[strings.LastIndexByte(msg.Subject, '.')+1:]
	before, when, after := jsonscan.Cut(msg.Data, "time")
	f.mu.Lock()
	defer f.mu.Unlock()
	p := f.latest[pool]
	// Most states are heartbeats, of which only the time needs reading.
	var at time.Time
	repeats := p != nil && bytes.Equal(before, p.before) && bytes.Equal(after, p.after)
	if repeats && at.UnmarshalText(when) == nil {
		p.state.Time = at
	} else {
		var state messages.State
		if json.Unmarshal(msg.Data, &state) != nil || state.Pool != pool {
			return
		}
		if p == nil {
			p = new(price)
			f.latest[pool] = p
		}
		// A node that was frozen may publish an old state after its standby took over.
		if state.Seq < p.state.Seq {
			return
		}
		p.state, p.before, p.after = state, before, after
	}
	if !p.unread {
		p.unread, f.unread = true, append(f.unread, p)
	}
	f.signal()
}

func (f *PriceFeed) signal() {
	select {
	case f.wake <- struct{}{}:
	default:
	}
}
