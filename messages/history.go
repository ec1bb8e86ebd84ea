package messages

import (
	"cmp"
	"time"
)

const (
	defaultPageLength = 100
	maxPageLength     = 1000
)

// HistoryRequest asks for a page of an account's receipts, oldest first.
type HistoryRequest struct {
	// After leaves out receipts up to and including this seq.
	After uint64 `json:"after,omitzero"`
	// From leaves out receipts before this time.
	From time.Time `json:"from,omitzero"`
	// Limit is the most receipts to return: 100 by default, and at most 1,000.
	Limit int `json:"limit,omitzero"`
	// ID asks instead for the receipts of the account's operation and workflow
	// with that id, for as long as the pool remembers it.
	ID string `json:"id,omitzero"`
}

// Normalize implements [Request].
func (r *HistoryRequest) Normalize() error {
	if r.ID != "" && (r.After != 0 || !r.From.IsZero()) {
		return badRequest("id: cannot be given with after or from")
	}
	return asError(cmp.Or(normalizeLimit(&r.Limit), checkText("id", r.ID, MaxIDBytes), normalizeTime("from", &r.From)))
}

// normalizeLimit takes the length of a page.
func normalizeLimit(limit *int) *Error {
	if *limit < 0 || *limit > maxPageLength {
		return badRequest("limit: must be 1 to %d, and is %d", maxPageLength, *limit)
	}
	*limit = cmp.Or(*limit, defaultPageLength)
	return nil
}

// History is a page of the receipts that name an account, including those of
// transfers, issues and refunds that it received.
type History struct {
	OK       bool      `json:"ok"`
	Receipts []Receipt `json:"receipts"`
	// Next is the After of the next page. It is absent on the last page.
	Next uint64 `json:"next,omitzero"`
	// Seq is the pool's seq when it answered, and Holdings is all that the
	// account then had there, free and held.
	Seq      uint64   `json:"seq"`
	Holdings Holdings `json:"holdings"`
	// Head is a record of the journal that covers everything up to Seq.
	Head JournalHead `json:"head"`
}

// JournalHead names a record of a pool's journal. Its hash depends on every
// record before it, so keeping it elsewhere anchors the pool's whole past.
type JournalHead struct {
	Record uint64 `json:"record"`
	Hash   string `json:"hash"`
}
