package messages

// RedemptionsRequest asks for a page of an issuer's redemptions, oldest first.
type RedemptionsRequest struct {
	// After leaves out receipts up to and including this seq.
	After uint64 `json:"after,omitzero"`
	// Limit is the most receipts to return: 100 by default, and at most 1,000.
	Limit int `json:"limit,omitzero"`
}

// Normalize implements [Request].
func (r *RedemptionsRequest) Normalize() error { return asError(normalizeLimit(&r.Limit)) }

// Redemptions is a page of the redemptions, in one pool or calendar, of the tokens
// that an account issues.
type Redemptions struct {
	OK   bool   `json:"ok"`
	Pool string `json:"pool"`
	// Receipts have only those tokens in their Amounts.
	Receipts []Receipt `json:"receipts"`
	// Next is the After of the next page. It is absent on the last page, after
	// which whatever is redeemed has a seq above Seq.
	Next uint64 `json:"next,omitzero"`
	Seq  uint64 `json:"seq"`
	// Outstanding is how much of each of those tokens the reserve and all accounts
	// had here at Seq. It is exact, and unlike an [Amount] it may pass 10^18.
	Outstanding map[string]Figure `json:"outstanding"`
	// Head is a record of the journal that covers everything up to Seq.
	Head JournalHead `json:"head"`
}
