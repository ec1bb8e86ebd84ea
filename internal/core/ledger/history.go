package ledger

import (
	"slices"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// HistoryQuery is a request for history, with a copy of all that it needs from
// the ledger, so that it can run on any goroutine.
type HistoryQuery struct {
	request messages.HistoryRequest
	account string
	trail   trail
	clock   clock
	// old is set if it seeks a time in a journal that format 1 began.
	old bool
	// byID has the entries of the id that was asked for.
	byID []Location
	// refund has no entry of its own: a settlement records only totals.
	refund *messages.Receipt
	answer messages.History
}

// maxPageBytes keeps a page well inside NATS's default limit of 1 MiB.
const maxPageBytes = 512 << 10

// History takes a normalized request for an account's receipts.
func (l *Ledger) History(to, name string, request *messages.HistoryRequest) {
	holdings := l.holdings(name)
	q := &HistoryQuery{request: *request, account: name, answer: messages.History{
		OK: true, Seq: l.seq, Holdings: messages.Holdings{Amounts: l.listing.Amounts(holdings), Shares: holdings.Shares()},
	}}
	switch a := l.accounts.find(name); {
	case a == nil:
	case request.ID != "":
		for _, kind := range []idKind{operationID, workflowID} {
			if found, ok := l.findID(keyOf(kind, name, request.ID)); ok {
				q.byID = append(q.byID, found.at)
			}
		}
		// Oldest first, and both of them: there is no next page for an id.
		slices.Sort(q.byID)
		q.request.Limit = max(request.Limit, len(q.byID))
	default:
		q.trail, q.clock, q.old = a.Trail.clone(), l.clock, l.upgrade.Seq > 0 && !request.From.IsZero()
		if refund := l.refundOf(a); refund != nil && q.wants(stamp{refund.Seq, refund.Time.UnixMicro()}) {
			q.refund = refund
		}
	}
	l.batches.send(Output{To: to, Account: name, History: q})
}

func (q *HistoryQuery) wants(when stamp) bool {
	return when.Seq > q.request.After && !timeOf(when.Time).Before(q.request.From)
}

// Run reads the page from the journal. The caller fills in its Head.
func (q *HistoryQuery) Run(reader *Reader) (messages.History, error) {
	receipts, next, err := q.readTrail(reader)
	if err != nil {
		return messages.History{}, err
	}
	for _, at := range q.byID {
		e, err := reader.Entry(at)
		if err != nil {
			return messages.History{}, err
		}
		if e.Seq != 0 {
			receipts = append(receipts, *e.Receipt(&reader.Listing))
		}
	}
	if q.refund != nil {
		// After the settlement's own receipt, if the governor was an owner.
		at := slices.IndexFunc(receipts, func(r messages.Receipt) bool { return r.Seq > q.refund.Seq })
		if at >= 0 {
			receipts = slices.Insert(receipts, at, *q.refund)
		} else if next == 0 || q.refund.Seq <= next {
			receipts = append(receipts, *q.refund)
		}
	}
	answer := q.answer
	answer.Receipts, answer.Next = receipts[:pageLength(receipts, q.request.Limit)], next
	if count := len(answer.Receipts); q.request.ID == "" && count < len(receipts) {
		answer.Next = answer.Receipts[count-1].Seq
	}
	return answer, nil
}

// readTrail returns the first receipts wanted, and the seq at which it stopped.
func (q *HistoryQuery) readTrail(reader *Reader) (receipts []messages.Receipt, next uint64, err error) {
	end := q.trail.cursor(reader, func(e *Entry) ([]Location, bool) {
		parties := e.parties()
		party := slices.Index(parties[:], q.account)
		return e.links()[max(party, 0)], party >= 0
	})
	from := q.request.From.UnixMicro()
	ordered := q.clock.orderedUntil(from)
	if q.old {
		ordered = min(ordered, reader.Past.orderedUntil(from))
	}
	wanted := func(e *Entry) bool { return q.wants(stamp{e.Seq, e.Time}) }
	reached := func(e *Entry) bool { return wanted(e) || e.Seq > max(ordered, q.request.After) }
	return end.page(q.request.Limit, reached, wanted)
}

// UsesPast reports whether Run is quicker with a reader that has one.
func (q *HistoryQuery) UsesPast() bool { return q.old }

// pageLength returns how many receipts fit a page. It never parts two with the
// same seq, since the next page starts after that seq.
func pageLength(receipts []messages.Receipt, limit int) int {
	size := 0
	for i := range receipts {
		if (i >= limit || size > maxPageBytes) && receipts[i].Seq != receipts[i-1].Seq {
			return i
		}
		size += len(codec.JSON(&receipts[i]))
	}
	return len(receipts)
}
