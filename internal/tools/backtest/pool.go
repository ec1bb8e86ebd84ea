package backtest

import (
	"cmp"
	"errors"
	"time"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/messages"
)

// pool drives a ledger that stores nothing, one operation at a time.
type pool struct{ ledger *ledger.Ledger }

func startPool(genesis *messages.Genesis, now time.Time) (pool, error) {
	l := ledger.New(ledger.Config{Volatile: true})
	err := l.Start(now, genesis)
	for more := true; more; {
		_, more = l.Cut()
	}
	return pool{l}, err
}

// do executes a normalized operation. Its outcome is an entry or a refusal; an
// error is a fault of the ledger.
func (p pool) do(now time.Time, account string, op *messages.Operation) (*ledger.Entry, *messages.Error, error) {
	p.ledger.Operate(now, "", account, op)
	batch, _ := p.ledger.Cut()
	if len(batch.Outputs) != 1 { // without holds, nothing waits
		return nil, nil, cmp.Or(p.ledger.Err(), errors.New("the pool did not answer"))
	}
	if refusal := batch.Outputs[0].Refusal; refusal != nil {
		return nil, refusal.Error, nil
	}
	return batch.Outputs[0].Entry, nil, nil
}

// feeOf returns the fee that a trade paid in one token.
func feeOf(trade *ledger.Entry, token int) messages.Amount {
	if trade.Fees == nil {
		return messages.Amount{}
	}
	return trade.Fees[token]
}
