package ledger

import (
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// Batch is a record to store, and what may be sent once it is stored.
type Batch struct {
	// Record is the number that the record must get, or 0 if there is none and
	// the outputs wait only for the batches before.
	Record  uint64
	Body    []byte
	Entries int
	Outputs []Output

	answerBytes int
	// packs is set if the body is to be packed.
	packs bool
}

// Output is one thing to do. Exactly one field besides To and Account is set.
type Output struct {
	// To is the address that came with the input.
	To string
	// Account is set with what has to be read from the journal, and says for whom.
	Account string
	// Entry is the operation or the finish to answer with.
	Entry *Entry
	// Recall is where such an entry is, for a repeat.
	Recall Location
	// Refusal answers an operation or a query, and was not recorded.
	Refusal *messages.Refusal
	// Peer answers a coordinator.
	Peer *peer.Reply
	// Body is an answer that is ready to send.
	Body []byte
	// History and Redemptions are queries to run against the journal.
	History     *HistoryQuery
	Redemptions *RedemptionsQuery
	// Inquiry is to be carried out, and the request that it ends in passed to Peer.
	Inquiry *peer.Inquiry
}

// A record is closed when it reaches either size. They bound what is read to
// recall one entry, and leave room below the journal's limit for the largest
// entry, which a request of 64 KiB makes.
const (
	maxRecordEntries = 1024
	maxRecordBytes   = 256 << 10
)

// batcher gathers entries and outputs into batches.
type batcher struct {
	// number is that of the next record to be closed.
	number uint64
	open   Batch
	closed []Batch
}

func (b *batcher) next() Location { return locate(b.number, b.open.Entries) }

func (b *batcher) add(e *Entry, volatile bool) {
	if !volatile {
		b.open.Body = e.appendTo(b.open.Body)
		b.open.packs = b.open.packs || e.Kind == KindHold || e.Kind == KindFinish
	}
	b.open.Record = b.number
	b.open.Entries++
	if b.open.Entries == maxRecordEntries || len(b.open.Body) >= maxRecordBytes {
		b.close()
	}
}

func (b *batcher) send(out Output) {
	b.open.Outputs = append(b.open.Outputs, out)
	b.open.answerBytes += len(out.Body)
}

func (b *batcher) close() {
	if b.open.Record == 0 && len(b.open.Outputs) == 0 {
		return
	}
	if b.open.Record != 0 {
		b.number++
	}
	b.closed = append(b.closed, b.open)
	// The next batch is likely to be about as large.
	b.open = Batch{Body: make([]byte, 0, len(b.open.Body)), Outputs: make([]Output, 0, len(b.open.Outputs))}
}

// Cut returns the next batch, if there is one.
func (l *Ledger) Cut() (Batch, bool) {
	b := &l.batches
	if len(b.closed) == 0 {
		b.close()
	}
	if len(b.closed) == 0 || l.broken != nil {
		return Batch{}, false
	}
	batch := b.closed[0]
	b.closed[0] = Batch{}
	b.closed = b.closed[1:]
	if batch.packs {
		batch.Body = pack(batch.Body)
	}
	return batch, true
}

// Backlog measures the outputs that have not been cut, so that the caller can
// stop feeding a ledger whose journal has fallen behind. An output counts as 1,
// and so does each KiB of a record or an answer.
func (l *Ledger) Backlog() int {
	total := l.batches.open.weight()
	for i := range l.batches.closed {
		total += l.batches.closed[i].weight()
	}
	return total
}

func (b *Batch) weight() int { return len(b.Outputs) + (len(b.Body)+b.answerBytes)>>10 }

// Unanswered returns a copy of the outputs that have not been cut.
func (l *Ledger) Unanswered() (outputs []Output) {
	for i := range l.batches.closed {
		outputs = append(outputs, l.batches.closed[i].Outputs...)
	}
	return append(outputs, l.batches.open.Outputs...)
}

// Fence gives the outputs so far a record to wait for, an empty one if need be.
// A node that may have been replaced calls it after each input, so that even
// its answers to queries depend on an append that only the writer can make.
func (l *Ledger) Fence() {
	if b := &l.batches; len(b.open.Outputs) > 0 {
		b.open.Record = b.number
	}
}

// Send queues an answer behind everything that it may have seen.
func (l *Ledger) Send(to string, body []byte) { l.batches.send(Output{To: to, Body: body}) }

// Refuse is Send for a refusal.
func (l *Ledger) Refuse(to, id string, refusal *messages.Error) {
	l.batches.send(Output{To: to, Refusal: &messages.Refusal{ID: id, Error: refusal}})
}
