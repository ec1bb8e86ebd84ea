// Package sim runs the real state machines of pools, calendars and coordinators in a
// made-up world where messages, clocks and processes fail. One seed fixes the market, the
// requests and every fault, so a run can be repeated exactly.
//
// Nothing here may read the real clock, start a goroutine, or let the order of a
// map reach an event.
package sim

import (
	"fmt"
	"io"
	"runtime/debug"
	"time"
)

// Report describes a run, whether or not it passed.
type Report struct {
	// Digest stands for every message, record and fault, and when it happened.
	Digest uint64
	Steps  int
	Seen   Coverage
}

// Failure is a check that did not hold.
type Failure struct {
	Seed uint64
	// At is the simulated time since the start.
	At     time.Duration
	Check  Check
	Detail string
}

// Error says what failed, and how to see it again.
func (f *Failure) Error() string {
	return fmt.Sprintf("seed %d fails at %v, on %q: %s\nreplay it with: go test ./internal/tools/sim -run TestSeeds -seed %d -events",
		f.Seed, f.At, f.Check, f.Detail, f.Seed)
}

// Check names a promise.
type Check string

const (
	conserved      Check = "each token is conserved"
	inRange        Check = "nothing is negative or reaches 10^18"
	shareValue     Check = "V/P never falls"
	oneEnding      Check = "no id has two endings"
	trueAnswers    Check = "an answer is what the journals say"
	sameAnswer     Check = "a repeat gets the same answer"
	allOrNone      Check = "all legs or none"
	withinLimits   Check = "a trade is as asked, and within its limit"
	rulesKept      Check = "status, locks and authority are obeyed"
	fairRefunds    Check = "a settlement is in proportion"
	notOversold    Check = "no slot is oversold"
	refundsCovered Check = "every refund is covered"
	deliveredOnce  Check = "a delivery is counted once"
	allowed        Check = "the meter keeps within an allowance"
	inOrder        Check = "an account's operations apply in order"
	noStarving     Check = "nobody starves"
	fenced         Check = "a replaced node acknowledges nothing"
	sweptLast      Check = "a decision outlives its holds"
	sameState      Check = "a restart gives the same state"
	trueHistory    Check = "history agrees with the receipts"
	finishes       Check = "everything finishes"
	selfCheck      Check = "the ledger's own checks pass"
	audited        Check = "the audit passes"
	wellFormed     Check = "messages can be read"
	noPanic        Check = "nothing panics"
)

const (
	// stormTime is how long requests and faults keep coming.
	stormTime = 10 * time.Second
	// settleTime allows for several holds in a row that were dated by a clock
	// far ahead, each of which may last 30 s.
	settleTime = 5 * time.Minute
)

// Run plays one seed, and writes its events to trace unless that is nil. An error
// is a [*Failure].
func Run(seed uint64, trace io.Writer) (report Report, err error) {
	w := newWorld(seed, trace)
	defer func() {
		report = Report{Digest: w.digest.Sum64(), Steps: w.steps, Seen: w.seen}
		switch cause := recover().(type) {
		case nil:
		case *Failure:
			err = cause
		default:
			err = &Failure{Seed: seed, At: w.now, Check: noPanic, Detail: fmt.Sprintf("%v\n%s", cause, debug.Stack())}
		}
	}()
	w.openMarket()
	w.planEpisodes()
	w.planFaults()
	w.after(stormTime, w.heal)
	w.runDry(stormTime + settleTime)
	w.checkFinished()

	w.easy = true
	w.planEpilogue()
	w.runDry(settleTime)
	w.checkFinished()
	w.closeCalendars()
	for _, p := range w.ledgers {
		p.audit()
	}
	return report, nil
}

// checkFinished is for a world in which nothing more will happen.
func (w *world) checkFinished() {
	w.require(w.unfinished() == "", finishes, "nothing more will happen, but %s", w.unfinished())
	w.workflows.checkWhole()
	w.require(len(w.transit) == 0, conserved, "%v is still in transit", w.transit)
}

// unfinished describes one thing that has yet to end, if there is any.
func (w *world) unfinished() string {
	for _, p := range w.ledgers {
		if p.serving == nil {
			return "pool " + p.name + " is down"
		}
		if l := p.serving.ledger; l.Holds()+l.Waiting()+len(p.books.holds) > 0 {
			return fmt.Sprintf("pool %s has %d holds and %d waiters", p.name, max(l.Holds(), len(p.books.holds)), l.Waiting())
		}
	}
	for _, c := range w.coordinators {
		if c.machine.Running() > 0 {
			return c.name + " still runs a workflow"
		}
	}
	for _, c := range w.calls {
		if c.waiting {
			return fmt.Sprintf("%s has no final answer to %s", c.account, c.body)
		}
	}
	if len(w.store.records) > 0 {
		return fmt.Sprintf("%d decisions are not swept", len(w.store.records))
	}
	return ""
}
