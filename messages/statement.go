package messages

import "time"

// Statement is one account's period in one pool. Opening plus the changes of
// Movements is Closing. Holdings include what is set aside for workflows. No
// subject answers with one: a client draws it up from [History].
type Statement struct {
	Pool    string `json:"pool"`
	Account string `json:"account"`
	Period
	Opening   Holdings   `json:"opening"`
	Movements []Movement `json:"movements"`
	// Fees is the sum of the movements' fees, which their changes include.
	Fees    Amounts  `json:"fees"`
	Closing Holdings `json:"closing"`
	// Seq is the pool's seq when the statement was drawn up, and Head is a record
	// of the journal that covers everything up to it.
	Seq  uint64      `json:"seq"`
	Head JournalHead `json:"head"`
}

// Period includes From and not To. A zero time leaves that end open.
type Period struct {
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`
}

// Movement is one receipt, as the account sees it.
type Movement struct {
	Seq      uint64    `json:"seq"`
	Time     time.Time `json:"time"`
	Op       Op        `json:"op"`
	ID       string    `json:"id,omitzero"`
	Workflow bool      `json:"workflow,omitzero"`
	// Counterparty is the other account in a transfer or an issue.
	Counterparty string   `json:"counterparty,omitzero"`
	Ref          string   `json:"ref,omitzero"`
	Change       Holdings `json:"change"`
	Fees         Amounts  `json:"fees"`
	// Issued and Adjusted are what the account did as an issuer: the tokens that it
	// made for anyone, and the change that it made in the reserves.
	Issued   Amounts `json:"issued,omitzero"`
	Adjusted Amounts `json:"adjusted,omitzero"`
}
