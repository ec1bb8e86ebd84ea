package coordinator

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/planner"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/internal/core/workflow"
	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/roster"
	"github.com/crosspool/crosspool/internal/values/sleep"
	"github.com/crosspool/crosspool/messages"
)

// directory knows which pools and calendars exist and which are alive. A node's feed is
// its heartbeat, so one that starts later is found with no registration.
type directory struct {
	nc *nats.Conn
	js jetstream.JetStream
	// private is set once any pool has said that the market has accounts.
	private atomic.Bool

	mu sync.Mutex
	// lastHeard is zero for a pool that has a journal and has not been heard.
	lastHeard map[string]time.Time
	// lastPrice is the body of each pool's last heartbeat.
	lastPrice map[string][]byte
	// calendars has the names that are not those of pools.
	calendars sync.Map
}

const (
	// silence is three heartbeats.
	silence = 1500 * time.Millisecond
	// A silent pool gets probePatience, in case the silence was our own deafness.
	probePatience = 200 * time.Millisecond
	statePatience = time.Second
)

func newDirectory(nc *nats.Conn, js jetstream.JetStream) *directory {
	return &directory{nc: nc, js: js, lastHeard: map[string]time.Time{}, lastPrice: map[string][]byte{}}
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
	d.mark(pool)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.lastPrice[pool] = msg.Data
}

// lastKnown returns the state of a pool that does not answer, as far as it was ever heard.
func (d *directory) lastKnown(pool string) messages.State {
	d.mu.Lock()
	price := d.lastPrice[pool]
	d.mu.Unlock()
	var state messages.State
	if json.Unmarshal(price, &state) != nil {
		state = messages.State{}
	}
	state.Pool, state.Status = pool, planner.StatusUnavailable
	return state
}

// minSupply returns what a pool's reply may not say and its heartbeat does. Until the
// first one comes, the usual rule is assumed, unless that would stop the pool's trade.
func (d *directory) minSupply(ctx context.Context, state *messages.State) messages.Amount {
	if state.Calendar != nil {
		return messages.Amount{}
	}
	thin := !state.Shares.IsZero() && state.Shares.Cmp(pricing.MinSupply) < 0
	ctx, cancel := context.WithTimeout(ctx, statePatience)
	defer cancel()
	for {
		if heard := d.lastKnown(state.Pool); heard.OK {
			return heard.MinSupply
		}
		if !thin || sleep.For(ctx, 20*time.Millisecond) != nil {
			return pricing.MinSupply
		}
	}
}

func (d *directory) learn(state *messages.State) {
	if state.Accounts {
		d.private.Store(true)
	}
	if state.Calendar != nil {
		d.calendars.Store(state.Pool, true)
	}
}

func (d *directory) isCalendar(name string) bool {
	_, found := d.calendars.Load(name)
	return found
}

func (d *directory) mark(pool string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.lastHeard[pool] = time.Now()
}

func (d *directory) isLive(pool string) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return time.Since(d.lastHeard[pool]) < silence
}

// list returns the names of the known pools, sorted.
func (d *directory) list() (live, silent []string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, pool := range slices.Sorted(maps.Keys(d.lastHeard)) {
		if time.Since(d.lastHeard[pool]) < silence {
			live = append(live, pool)
		} else {
			silent = append(silent, pool)
		}
	}
	return live, silent
}

// survey finds the pools that have a journal, and asks each if it is alive.
func (d *directory) survey(ctx context.Context) error {
	pools, err := journal.Pools(ctx, d.js)
	if err != nil {
		return fmt.Errorf("list pools: %w", err)
	}
	market, err := roster.Roster{JS: d.js}.Read(ctx)
	if err != nil {
		return err
	}
	for name, node := range market.Nodes {
		if node.Calendar {
			d.calendars.Store(name, true)
		}
	}
	d.mu.Lock()
	for _, pool := range pools {
		if _, known := d.lastHeard[pool]; !known {
			d.lastHeard[pool] = time.Time{}
		}
	}
	d.mu.Unlock()
	d.states(ctx, pools, statePatience)
	return nil
}

// states asks pools for their states, all at once, and keeps their order.
func (d *directory) states(ctx context.Context, pools []string, patience time.Duration) (states []messages.State, silent []string) {
	for i, reply := range service.AskAll(ctx, d.nc, pools, &peer.Request{State: true}, patience) {
		if reply == nil || reply.State == nil {
			silent = append(silent, pools[i])
			continue
		}
		d.learn(reply.State)
		d.mark(pools[i])
		reply.State.MinSupply = d.minSupply(ctx, reply.State)
		states = append(states, *reply.State)
	}
	return states, silent
}

// notLive returns those of the pools whose heartbeat is not heard.
func (d *directory) notLive(pools []string) []string {
	return slices.DeleteFunc(slices.Clone(pools), d.isLive)
}

// check returns the refusal of a request that names these pools, or nil if they
// all turn out to be alive.
func (d *directory) check(ctx context.Context, pools []string) *messages.Error {
	_, silent := d.states(ctx, d.notLive(pools), probePatience)
	if len(silent) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, statePatience)
	defer cancel()
	live, known := d.list()
	for _, pool := range silent {
		if slices.Contains(known, pool) {
			continue
		}
		if _, err := journal.Find(ctx, d.js, pool); errors.Is(err, journal.ErrNotFound) {
			refusal := messages.ErrUnknownPool.Errorf("pool: there is no pool %s; the market has [%.200s]", pool, strings.Join(append(live, known...), " "))
			refusal.Pool = pool
			return refusal
		}
	}
	return workflow.Unavailable(silent[0])
}
