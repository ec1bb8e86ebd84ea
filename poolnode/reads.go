package poolnode

import (
	"context"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/messages"
)

// read is an answer that has to be fetched from the journal: a repeat's first
// answer, or a page of history or of redemptions.
type read struct {
	output ledger.Output
	// head is a stored record that covers everything the answer may show.
	head   journal.Head
	queued time.Time
}

const (
	// These are for one account.
	maxRecalls   = 16 << 10
	maxHistories = 256
	readPatience = 5 * time.Second
)

// queueRead drops a recall that has no room: its sender sends the id again.
func (t *term) queueRead(r read) {
	t.reading.Do(func() {
		for _, queue := range []*service.Line[read]{t.recalls, t.histories, t.redemptionPages} {
			t.workers.Go(func() { t.answerReads(queue) })
		}
	})
	queue := t.recalls
	switch {
	case r.output.History != nil:
		queue = t.histories
	case r.output.Redemptions != nil:
		queue, r.queued = t.redemptionPages, time.Now()
	}
	queued := queue.Offer(r.output.Account, r)
	if !queued && queue != t.recalls {
		t.node.out.Refuse(r.output.To, "", messages.ErrOverloaded.Errorf("%s has too many pages to read; ask again shortly", t.listing.Title()))
	}
}

func (t *term) answerReads(queue *service.Line[read]) {
	reader := &ledger.Reader{Listing: t.listing, Body: func(number uint64) ([]byte, error) {
		ctx, cancel := context.WithTimeout(t.ctx, readPatience)
		defer cancel()
		record, err := t.node.journal.Read(ctx, number)
		return record.Body, err
	}}
	context.AfterFunc(t.ctx, queue.Discard)
	queue.Serve(func(r read, _ bool) {
		err := t.answerRead(reader, &r)
		if err != nil {
			t.readFailed(err)
		}
	})
}

func (t *term) answerRead(reader *ledger.Reader, r *read) error {
	to, head := r.output.To, messages.JournalHead{Record: r.head.Number, Hash: r.head.Hash.String()}
	switch history, redemptions := r.output.History, r.output.Redemptions; {
	case history != nil:
		if history.UsesPast() {
			reader.Past = t.awaitPast(time.Now())
		}
		page, err := history.Run(reader)
		page.Head = head
		return sendPage(t, to, &page, err)
	case redemptions != nil:
		if redemptions.NeedsPast() {
			reader.Past = t.awaitPast(r.queued.Add(pastPatience))
		}
		if redemptions.NeedsPast() && reader.Past == nil {
			t.node.out.Refuse(to, "", messages.ErrOverloaded.Errorf("%s is still searching its journal for old redemptions; ask again shortly", t.listing.Title()))
			return nil
		}
		page, err := redemptions.Run(reader)
		page.Head = head
		return sendPage(t, to, &page, err)
	}
	e, err := reader.Entry(r.output.Recall)
	if err == nil {
		t.answer(to, e)
	}
	return err
}

// sendPage answers with a page, or with the failure to read it, which it returns.
func sendPage[Page any](t *term, to string, page *Page, failure error) error {
	if failure != nil {
		t.node.out.Refuse(to, "", messages.ErrUnavailable.Errorf("%s cannot read its journal: %v", t.listing.Title(), failure))
	} else {
		t.node.out.Send(to, codec.JSON(page))
	}
	return failure
}
