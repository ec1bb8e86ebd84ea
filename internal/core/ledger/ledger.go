// Package ledger is one node's state machine. It does no I/O, reads no clock and
// starts no goroutine. Its shell keeps ids, accounts, holds, batches, history and
// snapshots; what a pool does with an operation is in the files named pool*.go,
// and what a calendar does in calendar*.go.
//
// To recover, take [New] or [Restore], and pass the journal's later records to
// [Ledger.Replay]. To serve, call [Ledger.Start] and then feed it inputs:
// [Ledger.Operate], [Ledger.Peer], [Ledger.Tick] and the queries. Each takes the
// time and the address that its answer is for. [Ledger.Cut] hands back batches;
// take them in order, make each one's record durable, and only then send its
// outputs.
//
// Every change goes the same way: it is judged, with no side effect, into an
// [Entry] that holds the request and its result, and the entry is then applied.
// Recovery only applies; an audit judges again.
package ledger

import (
	"cmp"
	"fmt"
	"time"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Ledger is the state of one node. It is not safe for concurrent use.
//
// Its invariants, which [Ledger.Check] tests: for each token, the reserve and
// the accounts' holdings add up to the flows; the accounts' shares add up to the
// supply; no account has less than its holds set aside; and those of its rules.
type Ledger struct {
	config Config
	// genesis has no accounts, and the fee and locks as they now stand.
	genesis messages.Genesis
	listing pricing.Listing
	// rules is nil until the genesis is applied. rows is its list of operations.
	rules rules
	rows  map[messages.Op]operation
	// format is that whose rules now hold. A rule that changes is chosen by it, so
	// that an audit judges each entry as its node did.
	format  int
	upgrade upgrade
	funding funding
	seq     uint64
	flows   Flows
	// clock covers the operations since format 1.
	clock clock

	accounts accountTable
	ids      idTable
	spared   spared
	holds    holdSet
	released releaseSet

	// What follows is not stored: a restart loses it, and callers send again.
	queue    queue
	searches ration
	batches  batcher
	broken   error
	scratch  pricing.Vector
}

// Config holds a ledger's settings. The zero value is that of a real pool.
type Config struct {
	// IDs is how many of the latest ids are remembered; by default 1,000,000.
	IDs int
	// NewNames is how many new names one account may pay; by default 100,000. The
	// audit judges by it, so a change needs a new format.
	NewNames int
	// Accounts is shown in the state: every connection to the market needs a key.
	Accounts bool
	// Volatile is for a run that wants only results. Batches have no body, so a
	// repeated id cannot be answered; no market data is kept; and a refusal does
	// not search for the largest trade that would pass.
	Volatile bool
}

// Flows says where the tokens in a pool came from. Its vectors have no shares.
type Flows struct {
	Genesis  pricing.Vector `cbor:"1,keyasint"`
	Issued   pricing.Vector `cbor:"2,keyasint"`
	Redeemed pricing.Vector `cbor:"3,keyasint"`
	Adjusted pricing.Vector `cbor:"4,keyasint"`
	// Carried is what workflows brought in, less what they took out.
	Carried pricing.Vector `cbor:"5,keyasint"`
}

// stamp says when an operation happened.
type stamp struct {
	Seq  uint64 `cbor:"1,keyasint"`
	Time int64  `cbor:"2,keyasint"`
}

// Format is the version of the entries, the snapshots and the rules of this build.
const Format = 2

// New returns the ledger of a pool whose journal is empty.
func New(config Config) *Ledger {
	const defaultIDs, defaultNewNames = 1_000_000, 100_000
	config.IDs, config.NewNames = cmp.Or(config.IDs, defaultIDs), cmp.Or(config.NewNames, defaultNewNames)
	return &Ledger{
		config:   config,
		format:   1,
		accounts: accountTable{byName: map[string]uint32{}},
		holds:    newHoldSet(),
		released: newReleaseSet(),
		batches:  batcher{number: 1},
	}
}

// Err returns the broken invariant that stopped the ledger, if one did. A
// stopped ledger hands back no more batches, so the fault is never recorded.
func (l *Ledger) Err() error { return l.broken }

// Seq counts the operations executed so far.
func (l *Ledger) Seq() uint64 { return l.seq }

// Holds counts the open holds.
func (l *Ledger) Holds() int { return len(l.holds.open) }

// Waiting counts the requests that wait for holds to end.
func (l *Ledger) Waiting() int { return len(l.queue.waiters) }

// Listing returns the pool's name and tokens, which is all that is needed to
// read its entries. It is empty until the genesis is applied.
func (l *Ledger) Listing() pricing.Listing { return l.listing }

// TickEvery is how often to call Tick while Holds or Waiting is above zero.
const TickEvery = 50 * time.Millisecond

// Tick lets time pass: it proposes to abort holds that are overdue, and refuses
// waiting requests whose deadline has come.
func (l *Ledger) Tick(now time.Time) {
	now = rounded(now)
	l.Advance(now)
	l.proposeOverdue(now)
	l.drain(now)
}

// Advance records what the node owes unasked by now, such as a calendar's takings
// for slots that have ended. The other inputs call it; call it before a query.
func (l *Ledger) Advance(now time.Time) {
	for l.broken == nil {
		e := l.rules.due(now)
		if e == nil {
			return
		}
		l.record(e)
		if e.Kind == KindPayout && e.Effect.Booking != 0 {
			l.batches.send(Output{To: messages.ReceiptSubject(e.Account), Entry: e})
		}
	}
}

// record applies an entry that was just judged, and adds it to the open batch.
func (l *Ledger) record(e *Entry) {
	links := l.linksOf(e)
	e.Links, e.ToLinks, e.OwnerLinks = links[0], links[1], links[2]
	e.IssuerLinks = l.issuerLinksOf(e)
	err := l.apply(e, l.batches.next())
	if err != nil {
		l.fail(err)
	}
	l.batches.add(e, l.config.Volatile)
}

func (l *Ledger) fail(err error) {
	l.broken = cmp.Or(l.broken, fmt.Errorf("%s, after seq %d: %w", l.listing.Title(), l.seq, err))
}

// rounded gives a time the precision and zone with which entries store it.
func rounded(t time.Time) time.Time { return timeOf(t.UnixMicro()) }

func timeOf(micros int64) time.Time { return time.UnixMicro(micros).UTC() }

// width is the length of the node's vectors.
func (l *Ledger) width() int { return len(l.listing.Tokens) + 1 }
