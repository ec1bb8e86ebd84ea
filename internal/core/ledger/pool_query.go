package ledger

import (
	"math/big"
	"slices"
	"time"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/marketdata"
	"github.com/crosspool/crosspool/internal/values/jsonscan"
	"github.com/crosspool/crosspool/messages"
)

func (p *poolRules) describe(state *messages.State) {
	genesis := &p.ledger.genesis
	pool, quote := p.pool.At(p.pool.Point), p.quoteIndex()
	state.Status, state.Locks, state.Invariant = p.pool.Status, p.pool.Locks, messages.FigureOf(new(pool.Invariant()))
	state.Fee, state.DepositFee, state.MinSupply = genesis.Fee, genesis.DepositFee, p.pool.MinSupply
	for i := range state.Tokens {
		state.Tokens[i].Price = messages.FigureOf(new(pool.Price(i, quote)))
	}
}

func (p *poolRules) describeAccount(account *messages.Account) {
	account.Position = p.position(account.Shares.Add(account.HeldShares))
}

// shown is the last heartbeat. Until the pool changes, the next differs only in its time.
type shown struct {
	// next is where the next entry would have gone.
	next          Location
	holds         int
	before, after []byte
}

func (p *poolRules) heartbeat(now time.Time) (subject string, body []byte) {
	l, s := p.ledger, &p.shown
	if next := l.batches.next(); s.before == nil || s.next != next || s.holds != l.Holds() {
		s.next, s.holds = next, l.Holds()
		s.before, _, s.after = jsonscan.Cut(codec.JSON(l.State(now)), "time")
	}
	body = append(make([]byte, 0, len(s.before)+len(time.RFC3339Nano)+len(s.after)), s.before...)
	body = rounded(now).AppendFormat(body, time.RFC3339Nano)
	return messages.PriceSubject(l.listing.Name), append(body, s.after...)
}

func (p *poolRules) quoteIndex() int { return slices.Index(p.pool.Tokens, p.ledger.genesis.Quote) }

func (p *poolRules) quote(now time.Time, request *messages.QuoteRequest) (messages.Receipt, *messages.Error) {
	return p.pool.Quote(now, &request.Operation, request.Explain)
}

// TWAP returns a token's time-weighted mean prices.
func (l *Ledger) TWAP(now time.Time, request *messages.TWAPRequest) (messages.TWAP, *messages.Error) {
	series, token, refusal := l.seriesOf(request.Token)
	if refusal != nil {
		return messages.TWAP{}, refusal
	}
	means, refusal := series.TWAP(rounded(now), token, *request)
	means.OK, means.Pool, means.Token, means.Quote = true, l.listing.Name, request.Token, l.genesis.Quote
	return means, refusal
}

// Candles returns a token's candles.
func (l *Ledger) Candles(now time.Time, request *messages.CandlesRequest) (messages.Candles, *messages.Error) {
	series, token, refusal := l.seriesOf(request.Token)
	if refusal != nil {
		return messages.Candles{}, refusal
	}
	candles, refusal := series.Candles(rounded(now), token, *request)
	candles.OK, candles.Pool, candles.Token, candles.Quote = true, l.listing.Name, request.Token, l.genesis.Quote
	return candles, refusal
}

// seriesOf returns a pool's price history, and a token's place in it.
func (l *Ledger) seriesOf(token string) (*marketdata.Series, int, *messages.Error) {
	p, isPool := l.rules.(*poolRules)
	if !isPool {
		return nil, 0, messages.ErrBadRequest.Errorf("pool: %s is a calendar, and keeps no price history; its slots have its prices", l.listing.Name)
	}
	place, refusal := l.listing.Index("token", token)
	return p.series, place, refusal
}

// position returns what a proportional withdrawal of these shares would pay.
func (p *poolRules) position(shares messages.Amount) *messages.Position {
	if shares.IsZero() {
		return nil
	}
	part := new(big.Rat).SetFrac(shares.Units(), p.pool.Point.Shares().Units())
	amounts := p.pool.Zero()
	for i, reserve := range p.pool.Point.Tokens() {
		amounts[i] = reserve.MulDown(part)
	}
	// At its own prices, a pool is worth any one reserve over its weight.
	quote := p.quoteIndex()
	value := p.pool.Point[quote].MulDown(part.Quo(part, p.ledger.genesis.Tokens[quote].Weight.Rat())).Decimal()
	const figureDigits = 18
	_, _ = apd.BaseContext.WithPrecision(figureDigits).Round(&value, &value) // fails only on exponents that no amount has
	return &messages.Position{Amounts: p.pool.Amounts(amounts), Value: messages.FigureOf(&value), Quote: p.ledger.genesis.Quote}
}
