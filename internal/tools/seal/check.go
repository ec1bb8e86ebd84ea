package seal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/statement"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/messages"
)

// CheckExtended returns an [*audit.Fault] unless the history that an audit has
// passed begins with the sealed one. It may have more records and more journals.
func (s *Seal) CheckExtended(ctx context.Context, js jetstream.JetStream, audited *audit.Report) error {
	for _, name := range s.Names() {
		sealed := s.Heads[name]
		fault := func(format string, args ...any) error {
			return &audit.Fault{Pool: name, Record: sealed.Number, Cause: fmt.Sprintf(format, args...)}
		}
		i := slices.IndexFunc(audited.Pools, func(p audit.Pool) bool { return p.Pool == name })
		if i < 0 {
			return fault("it is in the seal, and the journal is gone")
		}
		end := audited.Pools[i]
		if end.Records < sealed.Number {
			return fault("it is in the seal, and the journal ends at record %d", end.Records)
		}
		if sealed.Number == 0 {
			continue
		}
		j, err := journal.Find(ctx, js, name)
		if err != nil {
			return err
		}
		record, err := j.Read(ctx, sealed.Number)
		if err != nil {
			return err
		}
		if record.Hash != sealed.Hash {
			return fault("its hash is %.16s, and the seal has %.16s: the history was rewritten at or before it, or the seal is another market's", record.Hash, sealed.Hash)
		}
		// The server is not trusted to show this read and the audit the same records.
		head, err := j.Replay(ctx, sealed, end.Records, func(journal.Record) error { return nil })
		if err != nil {
			return err
		}
		if head.Hash.String() != end.Hash {
			return fault("the records that follow it are not those that were audited")
		}
	}
	return nil
}

// Checked describes a statement that agrees with the sealed history.
type Checked struct {
	Pool      string `json:"pool"`
	Account   string `json:"account"`
	Movements int    `json:"movements"`
	// Later counts the sealed movements of its period that came after it was drawn up.
	Later int `json:"later_movements"`
	// HeadOnly is set if it had no balance and no period that could be checked.
	HeadOnly bool `json:"head_only,omitzero"`
}

// CheckStatement draws a statement up again from the sealed records alone. It
// returns an [*audit.Fault] unless that gives what is claimed.
func (s *Seal) CheckStatement(ctx context.Context, js jetstream.JetStream, claim *statement.Claim) (Checked, error) {
	fault := func(format string, args ...any) error {
		return &audit.Fault{Cause: fmt.Sprintf("the statement of %.64q in %.64q ", claim.Account, claim.Pool) + fmt.Sprintf(format, args...)}
	}
	sealed := s.Heads[claim.Pool]
	if sealed.Number == 0 {
		return Checked{}, fault("is of a journal that the seal does not cover")
	}
	j, err := journal.Find(ctx, js, claim.Pool)
	if err != nil {
		return Checked{}, err
	}
	h, err := readHistory(ctx, j, sealed, claim)
	if err != nil {
		return Checked{}, err
	}
	if h.claimedHash != claim.Head.Hash {
		return Checked{}, fault("gives record %d a hash that it does not have: it was edited, or is of another history", claim.Head.Record)
	}
	if h.covered < claim.Seq && claim.Head.Record <= sealed.Number {
		return Checked{}, fault("is as of seq %d, which its record %d does not reach", claim.Seq, claim.Head.Record)
	}
	if claim.IsBare() {
		return Checked{Pool: claim.Pool, Account: claim.Account, HeadOnly: true}, nil
	}
	redrawn, later, err := claim.Redraw(h.page)
	if err != nil {
		return Checked{}, err
	}
	difference := claim.Difference(redrawn)
	switch {
	case difference == "":
		return Checked{Pool: claim.Pool, Account: claim.Account, Movements: len(redrawn.Movements), Later: later}, nil
	case claim.Head.Record > sealed.Number:
		return Checked{}, fault("is not what was sealed: %s. It was drawn up after the seal; if its period goes on past that, use a later seal", difference)
	}
	return Checked{}, fault("is not what was sealed: %s. If a spreadsheet has saved the file, check the original", difference)
}

// history is one account's, in a journal as it was sealed.
type history struct {
	account string
	ledger  *ledger.Ledger
	reader  ledger.Reader
	// claimedHash is that of the record that a statement names, if there is one,
	// and covered is the seq that was reached there.
	claimedHash string
	covered     uint64
}

func readHistory(ctx context.Context, j *journal.Journal, sealed journal.Head, claim *statement.Claim) (*history, error) {
	h := &history{account: claim.Account, ledger: ledger.New(ledger.Config{})}
	// The account's records are read a second time, and must be the same then.
	hashes := map[uint64]journal.Hash{}
	head, err := j.Replay(ctx, journal.Head{}, sealed.Number, func(record journal.Record) error {
		body, err := ledger.Unpack(record.Body)
		if err != nil {
			return err
		}
		if bytes.Contains(body, []byte(claim.Account)) {
			hashes[record.Number] = record.Hash
		}
		err = h.ledger.Replay(record.Number, body)
		if record.Number == claim.Head.Record {
			h.claimedHash, h.covered = record.Hash.String(), h.ledger.Seq()
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	changed := &audit.Fault{Pool: claim.Pool, Record: sealed.Number, Cause: "the records up to it are not those that were sealed"}
	if head != sealed || !h.ledger.Started() {
		return nil, changed
	}
	h.reader = ledger.Reader{Listing: h.ledger.Listing(), Body: func(number uint64) ([]byte, error) {
		record, err := j.Read(ctx, number)
		if err == nil && record.Hash != hashes[number] {
			err = changed
		}
		return record.Body, err
	}}
	if claim.Head.Record > sealed.Number {
		h.claimedHash, err = hashAt(ctx, j, claim.Head.Record)
	}
	return h, err
}

// hashAt returns "" for a record past the journal's end.
func hashAt(ctx context.Context, j *journal.Journal, number uint64) (string, error) {
	end, err := j.End(ctx)
	if err != nil || number > end {
		return "", err
	}
	record, err := j.Read(ctx, number)
	return record.Hash.String(), err
}

// page is a [statement.Pager].
func (h *history) page(request messages.HistoryRequest) (*messages.History, error) {
	h.ledger.History("", h.account, &request)
	batch, ok := h.ledger.Cut()
	if !ok {
		return nil, errors.Join(errors.New("the ledger gives no history"), h.ledger.Err())
	}
	page, err := batch.Outputs[0].History.Run(&h.reader)
	return &page, err
}
