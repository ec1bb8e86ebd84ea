package ledger

import (
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/internal/values/fair"
	"github.com/crosspool/crosspool/messages"
)

// Search is the search for the largest trade that would pass, which costs about
// 120 times as much as a trade. It has a copy of all that it needs from the ledger,
// so that it can run while that serves others.
type Search struct {
	pool    pricing.Pool
	now     time.Time
	trade   *messages.Operation
	means   *pricing.Means
	refusal *messages.Error
	// waiter is the operation that it is for, if any.
	waiter waiter
}

// Run adds what it finds to the refusal. A nil Search does nothing.
func (s *Search) Run() {
	if s != nil {
		s.pool.AddLargest(s.refusal, s.now, s.trade, s.means)
	}
}

// QuoteSearch returns the search for a quote's refusal, which may be nil, or nil
// if there is none to make.
func (l *Ledger) QuoteSearch(now time.Time, request *messages.QuoteRequest, refusal *messages.Error) *Search {
	p, isPool := l.rules.(*poolRules)
	if !isPool || refusal == nil {
		return nil
	}
	return p.newSearch(rounded(now), &request.Operation, refusal)
}

func (p *poolRules) newSearch(now time.Time, trade *messages.Operation, refusal *messages.Error) *Search {
	if !pricing.IsForSize(refusal) || p.ledger.config.Volatile {
		return nil
	}
	s := &Search{pool: p.pool, now: now, trade: trade, refusal: refusal}
	s.pool.Point = slices.Clone(p.pool.Point)
	return s
}

func (p *poolRules) search(e *Entry) *Search { return p.searchWithMeans(e.Refusal, e, e.Op, nil) }

// searchWithMeans is for an entry's trade or leg, which its account must pay for.
func (p *poolRules) searchWithMeans(refusal *messages.Error, e *Entry, trade *messages.Operation, carry pricing.Vector) *Search {
	if penniless := p.ledger.free(e.Account).AllZero() && carry.AllZero(); penniless {
		return nil
	}
	s := p.newSearch(timeOf(e.Time), trade, refusal)
	if s != nil {
		f := p.ledger.fundsOf(e.Account)
		f.free, f.fullest = slices.Clone(f.free), slices.Clone(f.fullest)
		s.means = &pricing.Means{Carry: carry, Allow: func(change pricing.Vector) bool { return f.check(change, change) == nil }}
	}
	return s
}

// ration bounds the searches that must run inside the ledger, because their
// request is a hold or has waited for one.
type ration struct {
	second int64
	spent  fair.Tally
}

// searchTokens is shared each second. A search takes as many as its pool has
// tokens, so one account gets 8 searches on 32 tokens, and 128 on two.
const searchTokens = 512

// runRationed runs a search, which may be nil, unless the account has had its share.
func (l *Ledger) runRationed(s *Search, account string) {
	if s == nil {
		return
	}
	if second := s.now.Unix(); second != l.searches.second {
		l.searches = ration{second: second}
	}
	if l.searches.spent.Fits(account, searchTokens) {
		l.searches.spent.Add(account, len(l.listing.Tokens))
		s.Run()
	}
}
