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
			if found, ok := l.ids.find(keyOf(kind, name, request.ID)); ok {
				q.byID = append(q.byID, found.at)
			}
		}
		// Oldest first, and both of them: there is no next page for an id.
		slices.Sort(q.byID)
		q.request.Limit = max(request.Limit, len(q.byID))
	default:
		q.trail = trail{Count: a.Trail.Count, Latest: slices.Clone(a.Trail.Latest)}
		if refund := l.refundOf(a); refund != nil && q.wants(stamp{refund.Seq, refund.Time.UnixMicro()}) {
			q.refund = refund
		}
	}
	l.batches.send(Output{To: to, History: q})
}

func (q *HistoryQuery) wants(when stamp) bool {
	return when.Seq > q.request.After && !timeOf(when.Time).Before(q.request.From)
}

// Run reads the page from the journal. The caller fills in its Head.
func (q *HistoryQuery) Run(reader *Reader) (messages.History, error) {
	receipts, more, err := q.readTrail(reader)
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
		} else if !more || receipts[len(receipts)-1].Seq == q.refund.Seq {
			receipts = append(receipts, *q.refund)
		}
	}
	answer := q.answer
	answer.Receipts = receipts[:pageLength(receipts, q.request.Limit)]
	if count := len(answer.Receipts); q.request.ID == "" && (more || count < len(receipts)) {
		answer.Next = answer.Receipts[count-1].Seq
	}
	return answer, nil
}

// readTrail returns the first receipts wanted, and whether later ones exist.
func (q *HistoryQuery) readTrail(reader *Reader) (receipts []messages.Receipt, more bool, err error) {
	end := q.trail.cursor(q.account, reader)
	first, err := end.rewind(0, func(e *Entry) bool { return q.wants(stamp{e.Seq, e.Time}) })
	if err != nil {
		return nil, false, err
	}
	// Links lead backwards, so find the page's end and walk to its start.
	c, err := end.rewind(first.number+uint64(q.request.Limit)-1, func(*Entry) bool { return true })
	more = c.number < end.number
	for err == nil && c.number > first.number {
		if c, err = c.follow(0); err == nil {
			receipts = append(receipts, *c.entry.Receipt(&reader.Listing))
		}
	}
	slices.Reverse(receipts)
	return receipts, more, err
}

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
