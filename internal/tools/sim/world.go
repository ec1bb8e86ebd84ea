package sim

import (
	"cmp"
	"container/heap"
	"encoding/binary"
	"fmt"
	"hash"
	"hash/fnv"
	"io"
	"math/rand/v2"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// world is one run: its time, its chance, and everything in it.
type world struct {
	seed   uint64
	random *rand.Rand
	now    time.Duration
	events eventQueue
	// scheduled counts the events ever queued, and steps those that have run.
	scheduled, steps int

	climate climate
	// losesDecisions is set for the whole of a run whose storm may lose any.
	losesDecisions bool
	// jumpyClocks stays set after the faults stop.
	jumpyClocks bool
	// easy is set while no fault is under way or to come.
	easy bool

	// ledgers has the pools and then the calendars.
	pools, calendars, ledgers []*pool
	coordinators              []*coordinator
	store                     decisionStore
	calls                     []*call
	// idWindow is how many ids a pool remembers, or 0 for all of a run's.
	idWindow  int
	retention time.Duration

	// exists is what genesis, issues, redemptions and adjustments have left of
	// each token, and transit what has left one pool and not reached the next.
	exists, transit messages.Amounts
	workflows       workflowBook
	seen            Coverage

	digest hash.Hash64
	trace  io.Writer
}

// dawn is the true time at which a run starts. Five seconds on it is midnight in
// Rome, on a Sunday that will lose an hour.
var dawn = time.Date(2026, time.March, 28, 22, 59, 55, 0, time.UTC)

func newWorld(seed uint64, trace io.Writer) *world {
	w := &world{
		seed: seed, random: rand.New(rand.NewPCG(seed, 0)), digest: fnv.New64a(), trace: trace,
		exists: messages.Amounts{}, transit: messages.Amounts{}, seen: Coverage{},
	}
	w.store, w.workflows = newDecisionStore(w), newWorkflowBook(w)
	w.climate = w.newClimate()
	w.losesDecisions = w.climate.lostDecisions > 0
	w.jumpyClocks, w.easy = w.climate.clockJumps > 0, w.climate == climate{}
	w.idWindow = pick(w, 0, 0, 6, 24)
	w.retention = w.between(500*time.Millisecond, 2*time.Second)
	return w
}

// actor is a process, with a clock of its own.
type actor struct {
	*world
	name string
	skew time.Duration
	dead bool
	// wakes is when a frozen actor runs again.
	wakes time.Duration
}

func (a *actor) clock() time.Time { return dawn.Add(a.now + a.skew) }

func (a *actor) frozen() bool { return a.now < a.wakes }

// later is [world.after] for work that waits while the actor is frozen, and is
// lost if it dies.
func (a *actor) later(delay time.Duration, run func()) {
	a.after(delay, func() {
		switch {
		case a.dead:
		case a.frozen():
			a.later(a.wakes-a.now+a.latency(), run)
		default:
			run()
		}
	})
}

type event struct {
	at     time.Duration
	number int
	run    func()
}

type eventQueue []*event

func (q eventQueue) Len() int      { return len(q) }
func (q eventQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q eventQueue) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(q[i].at, q[j].at), q[i].number-q[j].number) < 0
}
func (q *eventQueue) Push(e any) { *q = append(*q, e.(*event)) }
func (q *eventQueue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

func (w *world) after(delay time.Duration, run func()) {
	w.scheduled++
	heap.Push(&w.events, &event{at: w.now + delay, number: w.scheduled, run: run})
}

// runDry runs until no event is left. No timer runs for an idle actor, so that is
// when all work is done or stuck.
func (w *world) runDry(patience time.Duration) {
	for limit := w.now + patience; len(w.events) > 0; w.steps++ {
		next := heap.Pop(&w.events).(*event)
		if w.now = next.at; w.now > limit {
			w.fail(finishes, "long after the last fault, %s", cmp.Or(w.unfinished(), "messages still flow"))
		}
		next.run()
	}
}

// fail ends the run.
func (w *world) fail(check Check, format string, args ...any) {
	panic(&Failure{Seed: w.seed, At: w.now, Check: check, Detail: fmt.Sprintf(format, args...)})
}

func (w *world) require(holds bool, check Check, format string, args ...any) {
	if !holds {
		w.fail(check, format, args...)
	}
}

func (w *world) must(err error, check Check, where string) {
	if err != nil {
		w.fail(check, "%s: %v", where, err)
	}
}

// note adds an event to the digest and the trace.
func (w *world) note(who, what string, text []byte) {
	w.absorb(who, what, text)
	if w.trace != nil {
		fmt.Fprintf(w.trace, "%10.6f %-10s %s %s\n", w.now.Seconds(), who, what, text)
	}
}

func (w *world) absorb(who, what string, data []byte) {
	head := binary.BigEndian.AppendUint64(make([]byte, 0, 64), uint64(w.now))
	w.digest.Write(append(append(head, who...), what...))
	w.digest.Write(data)
}

// show adds a value to the trace alone.
func show[T any](w *world, who, what string, value *T) {
	if w.trace != nil {
		text, err := json.Marshal(value, json.Deterministic(true), json.OmitZeroStructFields(true))
		w.must(err, wellFormed, what)
		fmt.Fprintf(w.trace, "%10.6f %-10s %s %s\n", w.now.Seconds(), who, what, text)
	}
}

// encode returns a message between services as it travels, and notes it.
func encode[T any](a *actor, what string, value *T) []byte {
	data := codec.Encode(value)
	a.absorb(a.name, what, data)
	show(a.world, a.name, what, value)
	return data
}

func decode[T any](w *world, data []byte) *T {
	value := new(T)
	w.must(codec.Decode(data, value), wellFormed, "decode")
	return value
}

func (w *world) chance(p float64) bool { return w.random.Float64() < p }

func (w *world) between(least, most time.Duration) time.Duration {
	return least + time.Duration(w.random.Int64N(int64(most-least)+1))
}

func pick[T any](w *world, choices ...T) T { return choices[w.random.IntN(len(choices))] }

// some returns count of the choices, or all if there are fewer, in any order.
func some[T any](w *world, count int, choices []T) (chosen []T) {
	for _, i := range w.random.Perm(len(choices))[:min(count, len(choices))] {
		chosen = append(chosen, choices[i])
	}
	return chosen
}

func (w *world) newUUID() (u uuid.UUID) {
	binary.BigEndian.PutUint64(u[:8], w.random.Uint64())
	binary.BigEndian.PutUint64(u[8:], w.random.Uint64())
	u[6], u[8] = u[6]&0x0f|0x40, u[8]&0x3f|0x80
	return u
}
