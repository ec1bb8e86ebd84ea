package coordinator

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/planner"
	"github.com/crosspool/crosspool/messages"
)

// directory knows which pools and calendars exist and which are alive. A node's feed is
// its heartbeat, so one that starts later is found with no registration.
type directory struct {
	nc *nats.Conn
	js jetstream.JetStream
	// forgetAfter is how long a silent node is listed.
	forgetAfter time.Duration
	// private is set once any pool has said that the market has accounts.
	private atomic.Bool

	mu    sync.Mutex
	nodes map[string]*listing
	// concerned has the pools that matter to each swap that was lately planned.
	concerned map[pair][]string
}

// listing is what is known of one node.
type listing struct {
	heard time.Time
	// price is the body of its last heartbeat.
	price []byte
	// outline has no tokens until it has been heard.
	outline  messages.State
	calendar bool
}

type pair struct{ sell, buy string }

const (
	// silence is well beyond the second within which a heartbeat is promised.
	silence = 1500 * time.Millisecond
	// forgetAfter is far beyond any failover or restart. A closed pool, which nobody
	// can trade on, gets a twentieth of it.
	forgetAfter  = 10 * time.Minute
	closedFactor = 20
	// maxPairs bounds the memory of directory.concerned.
	maxPairs = 1024
)

func (l listing) isLive(now time.Time) bool { return now.Sub(l.heard) < silence }

// isForgotten reports whether a node is silent, and not expected back.
func (d *directory) isForgotten(l *listing, now time.Time) bool {
	const closed = `"status":"` + messages.StatusClosed + `"`
	silent := now.Sub(l.heard)
	return !l.isLive(now) && (silent >= d.forgetAfter || silent >= d.forgetAfter/closedFactor && bytes.Contains(l.price, []byte(closed)))
}

// listingOf is called under the lock. A node that is new to it counts as just fallen silent.
func (d *directory) listingOf(name string) *listing {
	if d.nodes[name] == nil {
		d.nodes[name] = &listing{heard: time.Now().Add(-silence), outline: planner.Outline(&messages.State{Pool: name})}
		clear(d.concerned)
	}
	return d.nodes[name]
}

// found takes a node that exists, and may not be running.
func (d *directory) found(name string, calendar bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	l := d.listingOf(name)
	l.calendar = l.calendar || calendar
}

// heard takes a price. It reads the body only of a pool that was silent.
func (d *directory) heard(msg *nats.Msg) {
	pool := msg.Subject[strings.LastIndexByte(msg.Subject, '.')+1:]
	if !d.isLive(pool) {
		var state messages.State
		err := json.Unmarshal(msg.Data, &state)
		if err != nil || state.Pool != pool {
			return
		}
		d.learn(&state)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	l := d.listingOf(pool)
	l.heard, l.price = time.Now(), msg.Data
}

// learn takes a state that a node has just given.
func (d *directory) learn(state *messages.State) {
	if state.Accounts {
		d.private.Store(true)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	l := d.listingOf(state.Pool)
	l.heard, l.calendar = time.Now(), state.Calendar != nil
	if !slices.EqualFunc(l.outline.Tokens, state.Tokens, func(a, b messages.TokenState) bool { return a.Token == b.Token }) {
		l.outline = planner.Outline(state)
		clear(d.concerned)
	}
}

// look returns a copy of a node's listing, which is zero if there is none.
func (d *directory) look(name string) (l listing) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if known := d.nodes[name]; known != nil {
		l = *known
	}
	return l
}

// lastKnown returns the state of a pool that does not answer, as far as it was ever heard.
func (d *directory) lastKnown(pool string) messages.State {
	var state messages.State
	if json.Unmarshal(d.look(pool).price, &state) != nil {
		state = messages.State{}
	}
	state.Pool, state.Status = pool, planner.StatusUnavailable
	return state
}

func (d *directory) isCalendar(name string) bool { return d.look(name).calendar }

func (d *directory) isLive(pool string) bool { return d.look(pool).isLive(time.Now()) }

// notLive returns those of the pools whose heartbeat is not heard.
func (d *directory) notLive(pools []string) []string {
	return slices.DeleteFunc(slices.Clone(pools), d.isLive)
}

// list returns the names of all the nodes, sorted.
func (d *directory) list() (live, silent, forgotten []string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.divide(slices.Collect(maps.Keys(d.nodes)), nil)
}

// drop removes a node that no longer exists.
func (d *directory) drop(name string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.nodes, name)
	clear(d.concerned)
}

// divide is called under the lock. It leaves out unknown nodes, and counts none of the
// named as forgotten.
func (d *directory) divide(names, named []string) (live, silent, forgotten []string) {
	now := time.Now()
	for _, name := range slices.Compact(slices.Sorted(slices.Values(slices.Concat(names, named)))) {
		switch l := d.nodes[name]; {
		case l == nil:
		case l.isLive(now):
			live = append(live, name)
		case !d.isForgotten(l, now) || slices.Contains(named, name):
			silent = append(silent, name)
		default:
			forgotten = append(forgotten, name)
		}
	}
	return live, silent, forgotten
}

// listFor returns the pools that matter to a plan, and those that its intent names.
func (d *directory) listFor(intent *messages.Intent) (live, silent []string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	var names []string
	if intent.Op == messages.OpSwap {
		names = d.concernedBy(pair{intent.Sell, intent.Buy})
	} else if intent.Op != messages.OpMove {
		names = slices.Collect(maps.Keys(d.nodes))
	}
	live, silent, _ = d.divide(names, slices.Concat([]string{intent.From, intent.To}, intent.Only, intent.Avoid))
	isCalendar := func(name string) bool { return d.nodes[name].calendar }
	return slices.DeleteFunc(live, isCalendar), slices.DeleteFunc(silent, isCalendar)
}

// concernedBy is called under the lock. It counts forgotten pools in, since one that
// comes back changes no outline.
func (d *directory) concernedBy(swap pair) []string {
	names, known := d.concerned[swap]
	if !known {
		if len(d.concerned) >= maxPairs {
			clear(d.concerned)
		}
		names = planner.Concerned(d.outlinesOf(func(*listing) bool { return true }), swap.sell, swap.buy)
		d.concerned[swap] = names
	}
	return names
}

// outlines returns those of the pools that are not forgotten.
func (d *directory) outlines() []messages.State {
	d.mu.Lock()
	defer d.mu.Unlock()
	now := time.Now()
	return d.outlinesOf(func(l *listing) bool { return !d.isForgotten(l, now) })
}

func (d *directory) outlinesOf(wanted func(*listing) bool) []messages.State {
	outlines := make([]messages.State, 0, len(d.nodes))
	for _, l := range d.nodes {
		if !l.calendar && wanted(l) {
			outlines = append(outlines, l.outline)
		}
	}
	return outlines
}
