// Package dryrun drives a ledger that stores nothing, one operation at a time.
package dryrun

import (
	"cmp"
	"errors"
	"time"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/messages"
)

// Node is a pool or a calendar.
type Node struct{ ledger *ledger.Ledger }

// Start opens a node with a normalized genesis.
func Start(genesis *messages.Genesis, now time.Time) (Node, error) {
	n := Node{ledger.New(ledger.Config{Volatile: true})}
	err := n.ledger.Start(now, genesis)
	n.discard()
	return n, err
}

// Do executes a normalized operation. Its outcome is an entry or a refusal; an
// error is a fault of the ledger.
func (n Node) Do(now time.Time, account string, op *messages.Operation) (*ledger.Entry, *messages.Error, error) {
	n.ledger.Operate(now, "", account, op)
	batch, _ := n.ledger.Cut()
	if len(batch.Outputs) != 1 { // without holds, nothing waits
		return nil, nil, cmp.Or(n.ledger.Err(), errors.New("the ledger did not answer"))
	}
	if refusal := batch.Outputs[0].Refusal; refusal != nil {
		return nil, refusal.Error, nil
	}
	return batch.Outputs[0].Entry, nil, nil
}

// Tick lets time pass.
func (n Node) Tick(now time.Time) {
	n.ledger.Tick(now)
	n.discard()
}

// Balance returns what an account has of a token.
func (n Node) Balance(account, token string) messages.Amount {
	return n.ledger.Account(account).Balances[token]
}

func (n Node) discard() {
	for more := true; more; {
		_, more = n.ledger.Cut()
	}
}
