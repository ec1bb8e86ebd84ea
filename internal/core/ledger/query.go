package ledger

import (
	"math/big"
	"slices"
	"time"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// The queries in this file see entries that may not be stored yet. Pass what
// they return to [Ledger.Send], which holds it back until those are.

// State returns the pool's public state.
func (l *Ledger) State(now time.Time) *messages.State {
	pool, quote := l.pool.At(l.pool.Point), l.quoteIndex()
	state := &messages.State{
		OK: true, Pool: l.pool.Name, Seq: l.seq, Time: rounded(now), Status: l.pool.Status,
		Fee: l.genesis.Fee, DepositFee: l.genesis.DepositFee, Quote: l.genesis.Quote, Locks: l.pool.Locks,
		Shares: l.pool.Point.Shares(), Holds: l.Holds(), Invariant: messages.FigureOf(new(pool.Invariant())),
		Accounts: l.config.Accounts,
	}
	for i, token := range l.genesis.Tokens {
		state.Tokens = append(state.Tokens, messages.TokenState{
			Token: token.Token, Weight: token.Weight, Unit: token.Unit,
			Reserve: l.pool.Point[i], Price: messages.FigureOf(new(pool.Price(i, quote))),
		})
	}
	return state
}

func (l *Ledger) quoteIndex() int { return slices.Index(l.pool.Tokens, l.genesis.Quote) }

// Quote returns the receipt that a normalized trade would get now, funds aside.
func (l *Ledger) Quote(now time.Time, request *messages.QuoteRequest) (messages.Receipt, *messages.Error) {
	now = rounded(now)
	if refusal := checkDeadline(now, request.Deadline); refusal != nil {
		return messages.Receipt{}, refusal
	}
	receipt, refusal := l.pool.Quote(now, &request.Operation, request.Explain)
	if refusal != nil {
		l.addLargest(now, "", &request.Operation, refusal)
	}
	receipt.Seq = l.seq
	return receipt, refusal
}

// Account returns what an account has in the pool.
func (l *Ledger) Account(name string) *messages.Account {
	holdings, free := l.holdings(name), l.free(name)
	held := holdings.Plus(free.Neg())
	return &messages.Account{
		OK: true, Pool: l.pool.Name, Account: name, Seq: l.seq,
		Balances: l.pool.Amounts(free), Shares: free.Shares(),
		Held: l.pool.Amounts(held), HeldShares: held.Shares(), Position: l.position(holdings.Shares()),
	}
}

// position returns what a proportional withdrawal of these shares would pay.
func (l *Ledger) position(shares messages.Amount) *messages.Position {
	if shares.IsZero() {
		return nil
	}
	part := new(big.Rat).SetFrac(shares.Units(), l.pool.Point.Shares().Units())
	amounts := l.pool.Zero()
	for i, reserve := range l.pool.Point.Tokens() {
		amounts[i] = reserve.MulDown(part)
	}
	// At its own prices, a pool is worth any one reserve over its weight.
	quote := l.quoteIndex()
	value := l.pool.Point[quote].MulDown(part.Quo(part, l.genesis.Tokens[quote].Weight.Rat())).Decimal()
	const figureDigits = 18
	_, _ = apd.BaseContext.WithPrecision(figureDigits).Round(&value, &value) // fails only on exponents that no amount has
	return &messages.Position{Amounts: l.pool.Amounts(amounts), Value: messages.FigureOf(&value), Quote: l.genesis.Quote}
}

// TWAP returns a token's time-weighted mean prices.
func (l *Ledger) TWAP(now time.Time, request *messages.TWAPRequest) (messages.TWAP, *messages.Error) {
	token, refusal := l.pool.Index("token", request.Token)
	if refusal != nil {
		return messages.TWAP{}, refusal
	}
	means, refusal := l.series.TWAP(rounded(now), token, *request)
	means.OK, means.Pool, means.Token, means.Quote = true, l.pool.Name, request.Token, l.genesis.Quote
	return means, refusal
}

// Candles returns a token's candles.
func (l *Ledger) Candles(now time.Time, request *messages.CandlesRequest) (messages.Candles, *messages.Error) {
	token, refusal := l.pool.Index("token", request.Token)
	if refusal != nil {
		return messages.Candles{}, refusal
	}
	candles, refusal := l.series.Candles(rounded(now), token, *request)
	candles.OK, candles.Pool, candles.Token, candles.Quote = true, l.pool.Name, request.Token, l.genesis.Quote
	return candles, refusal
}

// Point returns the reserves and the supply. The caller must not modify them.
func (l *Ledger) Point() pricing.Vector { return l.pool.Point }
