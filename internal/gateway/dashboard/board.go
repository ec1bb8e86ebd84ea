package dashboard

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

const (
	// quietAfter is three times the longest that a pool promises to be silent.
	quietAfter = 3 * time.Second
	// sweepEvery is how often silence is looked for.
	sweepEvery = 250 * time.Millisecond
	// surveyEvery is how often the coordinator is asked for pools never heard, which
	// makes it ask every pool. surveyRetry is the pause if it did not answer.
	surveyEvery = 5 * time.Minute
	surveyRetry = 10 * time.Second
)

// board keeps the latest view of each pool and calendar, encoded once for all
// browsers. A browser has no queue: it remembers one version,
// and asks what is newer.
type board struct {
	mu      sync.Mutex
	pools   map[string]*posting
	version uint64
	// trades are the recent ones, newest first, and traded is the version of the newest.
	trades []*trade
	traded uint64
}

type posting struct {
	view    poolView
	heard   time.Time
	version uint64
	// event is nil until a browser needs it.
	event []byte
}

// poolView is what a browser is told of a pool or a calendar.
type poolView struct {
	Pool     string `json:"pool"`
	Calendar bool   `json:"calendar,omitzero"`
	// Quiet is set while the pool's heartbeat is not heard.
	Quiet bool `json:"quiet"`
	// State is absent if the pool has never been heard.
	State *messages.State `json:"state,omitzero"`
	Locks []lockView      `json:"locks,omitzero"`
}

type lockView struct {
	Text  string `json:"text"`
	Floor bool   `json:"floor"`
	// Open is set for a window that is open now.
	Open bool `json:"open"`
}

func newBoard() *board { return &board{pools: map[string]*posting{}} }

// follow posts the price feed until ctx ends. A feed drops states older than its
// newest, which would hide a pool that comes back from a backup, so it is opened
// afresh whenever a pool falls silent.
func (b *board) follow(ctx context.Context, c *client.Client) {
	for ctx.Err() == nil {
		if feed, err := c.SubscribePrices(); err == nil {
			b.readUntilSilence(ctx, feed)
			feed.Close()
		}
		b.sweep(time.Now())
		pause(ctx, sweepEvery)
	}
}

func (b *board) readUntilSilence(ctx context.Context, feed *client.PriceFeed) {
	for ctx.Err() == nil && !b.sweep(time.Now()) {
		spell, cancel := context.WithTimeout(ctx, sweepEvery)
		for state, err := feed.Next(spell); err == nil; state, err = feed.Next(spell) {
			b.hear(state, time.Now())
		}
		<-spell.Done()
		cancel()
	}
}

// survey finds the pools that were down before the dashboard started.
func (b *board) survey(ctx context.Context, c *client.Client) {
	for ctx.Err() == nil {
		wait := surveyRetry
		if listing, err := c.Pools(ctx); err == nil {
			b.introduce(listing, time.Now())
			wait = surveyEvery
		}
		pause(ctx, wait)
	}
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}

func (b *board) hear(state *messages.State, now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	// After a silence, the difference of two states is no recent trade.
	if p := b.pools[state.Pool]; p != nil && !p.view.Quiet {
		if t := tradeBetween(p.view.State, state); t != nil {
			b.version++
			b.trades, b.traded = append([]*trade{t}, b.trades[:min(len(b.trades), maxTrades-1)]...), b.version
		}
	}
	b.post(viewOf(state), now)
}

// introduce posts the pools of a listing that the feed has not brought yet.
func (b *board) introduce(listing *messages.Pools, now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, state := range slices.Concat(listing.Pools, listing.Calendars) {
		if b.pools[state.Pool] == nil {
			b.post(viewOf(&state), now)
		}
	}
	for _, pool := range slices.Concat(listing.Unavailable, listing.UnavailableCalendars) {
		if b.pools[pool] == nil {
			b.post(poolView{Pool: pool, Calendar: slices.Contains(listing.UnavailableCalendars, pool), Quiet: true}, time.Time{})
		}
	}
}

// sweep marks the pools that have just gone quiet, and reports if there are any.
func (b *board) sweep(now time.Time) (found bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, p := range b.pools {
		if view := p.view; !view.Quiet && now.Sub(p.heard) > quietAfter {
			view.Quiet, found = true, true
			b.post(view, p.heard)
		}
	}
	return found
}

func (b *board) post(view poolView, heard time.Time) {
	p := b.pools[view.Pool]
	if p == nil {
		p = &posting{}
		b.pools[view.Pool] = p
	}
	if !view.repeats(p.view) {
		b.version++
		p.version = b.version
	}
	p.view, p.heard, p.event = view, heard, nil
}

// repeats reports whether only the time is new, so that a heartbeat is no news. Any
// change to a state that is not compared here takes an operation, and so a new Seq.
func (v poolView) repeats(old poolView) bool {
	now, before := v.State, old.State
	if now == nil || before == nil || v.Quiet != old.Quiet {
		return false
	}
	return now.Seq == before.Seq && now.Holds == before.Holds && now.Status == before.Status &&
		now.Accounts == before.Accounts && now.MinSupply == before.MinSupply && slices.Equal(v.Locks, old.Locks)
}

func viewOf(state *messages.State) poolView {
	view := poolView{Pool: state.Pool, Calendar: state.Calendar != nil, State: state}
	for _, lock := range state.Locks {
		_, open := lock.Window(state.Time)
		view.Locks = append(view.Locks, lockView{Text: lock.String(), Floor: lock.Below != nil, Open: open})
	}
	return view
}

// since returns the events of the pools that have changed after a version, and
// the version that they bring a browser to. The events must not be modified.
func (b *board) since(version uint64) (events [][]byte, latest uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if version == b.version {
		return nil, version
	}
	for _, pool := range slices.Sorted(maps.Keys(b.pools)) {
		if p := b.pools[pool]; p.version > version {
			if p.event == nil {
				p.event = event("pool", codec.JSON(&p.view))
			}
			events = append(events, p.event)
		}
	}
	if b.traded > version {
		events = append(events, event("trades", codec.JSON(&b.trades)))
	}
	return events, b.version
}

// state returns the latest state of a pool that is alive, which must not be
// modified.
func (b *board) state(name string) (*messages.State, error) {
	pool, err := messages.Name(name)
	if err != nil {
		return nil, messages.ErrBadRequest.Errorf("pool: %v", err)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	switch p := b.pools[pool]; {
	case p == nil:
		return nil, messages.ErrUnknownPool.Errorf("the market has no pool %s", pool)
	case p.view.Quiet:
		return nil, messages.ErrUnavailable.Errorf("%s has gone quiet", pool)
	default:
		return p.view.State, nil
	}
}
