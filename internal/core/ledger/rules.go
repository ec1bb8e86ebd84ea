package ledger

import (
	"time"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// rules is what one kind of node does with its requests. The rest of a ledger is
// the same for every kind: ids, accounts, the life of a hold, batches, history
// and snapshots.
type rules interface {
	// operations returns a row for each operation that the node takes.
	operations() map[messages.Op]operation
	// reserves returns what the node has outside its accounts, and its supply of
	// shares. The caller must not modify it.
	reserves() pricing.Vector
	// checkArrival refuses tokens that may not be issued or carried in.
	checkArrival(amounts pricing.Vector) *messages.Error

	// due returns the next entry that the node must record unasked, or nil.
	due(now time.Time) *Entry
	// observe sees each entry after the genesis before it is applied, and applies
	// those that due returned.
	observe(e *Entry) error

	// promise judges the entry of a hold, and fills in what the node promises.
	// It returns mustWait if only other holds are in the way.
	promise(e *Entry, carry pricing.Vector) *messages.Error
	// verifyPromise is promise for an audit.
	verifyPromise(e *Entry, carry pricing.Vector) error
	// setAside keeps a promise until giveBack. It returns the least and the most
	// that the leg will add to its account's holdings.
	setAside(e *Entry) (least, most pricing.Vector, err error)
	giveBack(e *Entry)
	// judgeCommit fills in the result of a held leg. An error is a broken promise.
	judgeCommit(e, held *Entry) error

	// quote returns the receipt that a leg would get now, funds aside.
	quote(now time.Time, request *messages.QuoteRequest) (messages.Receipt, *messages.Error)
	// describe and describeAccount fill in the parts of an answer that are the rules' own.
	describe(state *messages.State)
	describeAccount(account *messages.Account)
	// heartbeat returns the message that tells subscribers of the state.
	heartbeat(now time.Time) (subject string, body []byte)

	// save and load keep the rules' own state in a snapshot.
	save(s *Snapshot)
	load(s *storedState) error
	// check tests the rules' own invariants, and checkResult what an audit asks of
	// an entry that it has judged again and not yet applied.
	check() error
	checkResult(e *Entry) error
}

// operation is one row of a node's rules. Only apply changes anything but the entry.
type operation struct {
	// may refuses an account that is not entitled. If it is nil, all are. It comes
	// before any wait, since a request that waits keeps new holds out.
	may func(*Entry) *messages.Error
	// alone makes the operation wait until there are no holds, because it changes
	// what they were promised on.
	alone bool
	// judge fills in the result, refuses, or returns mustWait.
	judge func(*Entry) *messages.Error
	// search, if not nil, returns the search for what would pass in place of a
	// refused entry, or nil.
	search func(*Entry) *Search
	// apply makes the change that was judged. An error is a broken invariant.
	apply func(*Entry) error
}

// mustWait is the verdict on a request that does not fit beside the open holds.
// It is judged again when they end, and is never anyone's answer.
var mustWait = messages.ErrPending.Errorf("it must wait for holds to end")
