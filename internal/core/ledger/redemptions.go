package ledger

import (
	"maps"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

func (e *Entry) isRedemption() bool {
	return e.Kind == KindOperation && e.Seq != 0 && e.Op.Op == messages.OpRedeem
}

// issuersOf returns those whose trails of redemptions an entry joins. Format 1 kept
// no such trails; see [Past].
func (l *Ledger) issuersOf(e *Entry) (issuers []string) {
	if l.format == 1 || !e.isRedemption() {
		return nil
	}
	for i, token := range l.genesis.Tokens {
		redeemed := token.Issuer != "" && !e.Delta[i].IsZero()
		if redeemed && !slices.Contains(issuers, token.Issuer) {
			issuers = append(issuers, token.Issuer)
		}
	}
	return issuers
}

// issuerLinksOf returns what the IssuerLinks of the next entry must be.
func (l *Ledger) issuerLinksOf(e *Entry) (links map[string][]Location) {
	for _, issuer := range l.issuersOf(e) {
		if links == nil {
			links = map[string][]Location{}
		}
		links[issuer] = nil
		if a := l.accounts.find(issuer); a != nil {
			links[issuer] = a.Redemptions.links()
		}
	}
	return links
}

// RedemptionsQuery is to an issuer's redemptions what [HistoryQuery] is to a history.
type RedemptionsQuery struct {
	request messages.RedemptionsRequest
	issuer  string
	tokens  []string
	trail   trail
	// old is set if the page may have redemptions that format 1 stored.
	old    bool
	answer messages.Redemptions
}

// Redemptions takes a normalized request for those of the tokens that an account issues.
func (l *Ledger) Redemptions(to, issuer string, request *messages.RedemptionsRequest) {
	q := &RedemptionsQuery{request: *request, issuer: issuer, answer: messages.Redemptions{OK: true, Pool: l.listing.Name, Seq: l.seq}}
	q.answer.Outstanding = map[string]messages.Figure{}
	outstanding := l.flows.net()
	for i, token := range l.genesis.Tokens {
		if token.Issuer == issuer {
			q.tokens = append(q.tokens, token.Token)
			q.answer.Outstanding[token.Token] = messages.Figure(outstanding[i].String())
			q.old = l.upgrade.Redeemed && request.After < l.upgrade.Seq
		}
	}
	if a := l.accounts.find(issuer); a != nil {
		q.trail = a.Redemptions.clone()
	}
	l.batches.send(Output{To: to, Account: issuer, Redemptions: q})
}

// NeedsPast reports whether Run must be given a reader that has one.
func (q *RedemptionsQuery) NeedsPast() bool { return q.old }

// Run reads the page from the journal. The caller fills in its Head.
func (q *RedemptionsQuery) Run(reader *Reader) (page messages.Redemptions, err error) {
	page, after, limit := q.answer, q.request.After, q.request.Limit
	if q.old {
		page.Receipts, page.Next, err = reader.Past.read(reader, q.issuer, after, limit)
	}
	if err == nil && page.Next == 0 {
		end := q.trail.cursor(reader, func(e *Entry) ([]Location, bool) {
			links, found := e.IssuerLinks[q.issuer]
			return links, found
		})
		var recent []messages.Receipt
		recent, page.Next, err = end.page(limit, func(e *Entry) bool { return e.Seq > after }, func(*Entry) bool { return true })
		page.Receipts = append(page.Receipts, recent...)
	}
	if count := pageLength(page.Receipts, limit); count < len(page.Receipts) {
		page.Receipts, page.Next = page.Receipts[:count], page.Receipts[count-1].Seq
	}
	for _, receipt := range page.Receipts {
		// What else the holder redeemed with it is not this issuer's to know.
		maps.DeleteFunc(receipt.Amounts, func(token string, _ messages.Amount) bool { return !slices.Contains(q.tokens, token) })
	}
	return page, err
}
