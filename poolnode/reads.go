package poolnode

import (
	"context"
	"errors"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/messages"
)

// read is an answer that has to be fetched from the journal: a repeat's first
// answer, or a page of history.
type read struct {
	output ledger.Output
	// head is a stored record that covers everything the answer may show.
	head journal.Head
}

const (
	maxRecalls   = 16 << 10
	maxHistories = 256
	readPatience = 5 * time.Second
)

// queueRead drops a recall that has no room: its sender sends the id again.
func (t *term) queueRead(r read) {
	queue := t.recalls
	if r.output.History != nil {
		queue = t.histories
	}
	select {
	case queue <- r:
	default:
		if r.output.History != nil {
			t.node.out.Refuse(r.output.To, "", messages.ErrOverloaded.Errorf("pool %s has %d histories to read; ask again shortly", t.listing.Name, maxHistories))
		}
	}
}

func (t *term) answerReads(queue <-chan read) {
	reader := &ledger.Reader{Listing: t.listing, Body: func(number uint64) ([]byte, error) {
		ctx, cancel := context.WithTimeout(t.ctx, readPatience)
		defer cancel()
		record, err := t.node.journal.Read(ctx, number)
		return record.Body, err
	}}
	for {
		select {
		case r := <-queue:
			err := t.answerRead(reader, &r)
			if _, damaged := errors.AsType[*journal.DamageError](err); damaged {
				t.end(err)
			} else if err != nil && t.ctx.Err() == nil && t.stall.mayWarn() {
				t.node.log.Warn("cannot read the journal to answer a request", "error", err)
			}
		case <-t.ctx.Done():
			return
		}
	}
}

func (t *term) answerRead(reader *ledger.Reader, r *read) error {
	to := r.output.To
	if r.output.History == nil {
		e, err := reader.Entry(r.output.Recall)
		if err == nil {
			t.answer(to, e)
		}
		return err
	}
	page, err := r.output.History.Run(reader)
	if err != nil {
		t.node.out.Refuse(to, "", messages.ErrUnavailable.Errorf("pool %s cannot read its journal: %v", t.listing.Name, err))
		return err
	}
	page.Head = messages.JournalHead{Record: r.head.Number, Hash: r.head.Hash.String()}
	t.node.out.Send(to, codec.JSON(&page))
	return nil
}
