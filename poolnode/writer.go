package poolnode

import (
	"errors"
	"sync"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/storage/journal"
)

// write takes batches from the ledger to the journal, one at a time: with two in
// flight, the second could be accepted after a rival's record took the first's
// place.
func (t *term) write() {
	outbox := &peer.Outbox{Send: t.node.out.SendPeer}
	for t.ctx.Err() == nil {
		batch, ok := t.cut()
		if !ok {
			select {
			case <-t.wakeWriter:
			case <-t.ctx.Done():
			}
			continue
		}
		if err := t.store(&batch); err != nil {
			t.end(err)
			return
		}
		for i := range batch.Outputs {
			t.carryOut(&batch.Outputs[i], outbox)
		}
		outbox.Flush()
		t.saveSnapshot()
	}
}

func (t *term) cut() (ledger.Batch, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := t.ledger.Err(); err != nil {
		t.end(err)
		return ledger.Batch{}, false
	}
	batch, ok := t.ledger.Cut()
	if !ok {
		for _, flushed := range t.flushes {
			close(flushed)
		}
		t.flushes = nil
	}
	if batch.Record != 0 {
		t.takeSnapshot(recordCost + batch.Entries)
	}
	t.backlog.set(t.ledger.Backlog())
	g := &t.node.gauges
	g.seq.Store(t.ledger.Seq())
	g.holds.Store(int64(t.ledger.Holds()))
	g.waiting.Store(int64(t.ledger.Waiting()))
	t.node.showVitals(t.ledger.Vitals())
	return batch, ok
}

// store returns once the batch's record is on disk, or can never be.
func (t *term) store(batch *ledger.Batch) error {
	if batch.Record == 0 {
		return nil
	}
	began := time.Now()
	head, err := t.node.journal.Append(t.ctx, t.head, t.writer, batch.Body, func(cause error) { t.stalled(batch, cause) })
	if errors.Is(err, journal.ErrFenced) {
		return errReplaced
	}
	if err != nil {
		return err
	}
	t.head = head
	t.resume()
	g := &t.node.gauges
	g.record.Store(head.Number)
	g.appends.Add(1)
	g.bytes.Add(uint64(len(batch.Body)))
	g.appendTime.Add(int64(time.Since(began)))
	if batch.Entries > 0 {
		wake(t.wakeClock)
	}
	return nil
}

func (t *term) carryOut(o *ledger.Output, outbox *peer.Outbox) {
	out := t.node.out
	if o.Entry != nil && o.Entry.Seq != 0 {
		t.node.gauges.executed.Add(1)
	}
	if t.receipts.Bundle(o, outbox) {
		return
	}
	switch {
	case o.Entry != nil:
		t.answer(o.To, o.Entry)
	case o.Refusal != nil:
		out.Refuse(o.To, o.Refusal.ID, o.Refusal.Error)
	case o.Peer != nil:
		out.Send(o.To, codec.Encode(o.Peer))
	case o.Inquiry != nil:
		inquiry := o.Inquiry
		t.workers.Go(func() { t.inquire(inquiry) })
	case o.Body != nil:
		out.Send(o.To, o.Body)
	default:
		t.queueRead(read{output: *o, head: t.head})
	}
}

// buffers hold a receipt until the connection has copied it.
var buffers = sync.Pool{New: func() any { return new([]byte) }}

// answer sends what a stored entry says, the first time and on every repeat.
func (t *term) answer(to string, e *ledger.Entry) {
	switch out := t.node.out; {
	case e.Kind == ledger.KindFinish:
		out.Send(to, codec.Encode(e.PeerReply(&t.listing)))
	case e.Refusal != nil:
		out.Refuse(to, e.Op.ID, e.Refusal)
	default:
		buffer := buffers.Get().(*[]byte)
		*buffer = t.receipts.Append((*buffer)[:0], e)
		out.Send(to, *buffer)
		buffers.Put(buffer)
	}
}
