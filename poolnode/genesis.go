package poolnode

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/roster"
	"github.com/crosspool/crosspool/messages"
)

// adoptTime keeps another pool's outage from holding up this one's start.
const adoptTime = 10 * time.Second

// admit refuses a node whose journal is lost, or whose genesis the market cannot
// take. It comes before any stream is made, so that a refusal leaves none.
func (n *Node) admit(ctx context.Context, js jetstream.JetStream) (begun bool, err error) {
	if err := journal.CheckWhole(ctx, js); err != nil {
		return false, err
	}
	begun, err = n.roster.Begun(ctx, n.config.Genesis.Pool)
	switch {
	case err != nil || begun:
		return begun, err
	case n.config.Existing:
		return false, roster.ErrNoGenesis
	}
	return false, n.roster.Check(ctx, &n.config.Genesis)
}

// adopt records the journals that were begun without a roster.
func (n *Node) adopt(ctx context.Context) {
	bounded, cancel := context.WithTimeout(ctx, adoptTime)
	defer cancel()
	err := n.roster.Adopt(bounded, n.config.Genesis.Pool)
	if err != nil && ctx.Err() == nil {
		n.log.Warn("a journal is not on the market's roster, so its loss would go unnoticed", "error", err)
	}
}

// begin starts the ledger, and stores what the journal lacks of the genesis. The
// roster has it before any request is answered.
func (r *replica) begin(ctx context.Context, writer uuid.UUID) error {
	n, genesis := r.node, &r.node.config.Genesis
	if r.ledger.Started() {
		return r.ledger.Start(time.Now(), genesis)
	}
	if r.ledger.Listing().Name == "" {
		if err := r.mayBegin(ctx, writer); err != nil {
			return err
		}
	}
	if err := r.ledger.Start(time.Now(), genesis); err != nil {
		return err
	}
	for batch, more := r.ledger.Cut(); more; batch, more = r.ledger.Cut() {
		err := r.append(ctx, writer, batch.Body)
		if err != nil {
			return err
		}
		r.sinceSnapshot += recordCost + batch.Entries
	}
	if err := n.roster.Record(ctx, genesis.Pool); err != nil {
		return n.named(err)
	}
	n.log.Info("began a journal from the market file")
	return nil
}

// mayBegin claims the genesis of a journal that has none.
func (r *replica) mayBegin(ctx context.Context, writer uuid.UUID) error {
	n := r.node
	if n.config.Existing {
		return n.named(roster.ErrNoGenesis)
	}
	refusal := n.roster.Claim(ctx, &n.config.Genesis)
	if refusal == nil {
		return nil
	}
	// The genesis that the roster found may be that of a node which has just
	// taken the pool from this one.
	if _, lost := errors.AsType[*roster.LostError](refusal); lost {
		if err := r.append(ctx, writer, nil); err != nil {
			return err
		}
	}
	return n.named(refusal)
}

func (n *Node) named(err error) error {
	return fmt.Errorf("%s %s: %w", n.config.kind(), n.config.Genesis.Pool, err)
}

// warnOfDifferences tells, once, of each rule that the market file gives in vain.
func (r *replica) warnOfDifferences() {
	n := r.node
	if n.compared || !r.ledger.Started() {
		return
	}
	n.compared = true
	file, stored := &n.config.Genesis, r.ledger.Rules()
	compare := func(rule, inFile, inJournal string) {
		if inFile != inJournal {
			n.log.Warn("the market file differs from the journal, which rules", "rule", rule, "file", inFile, "journal", inJournal)
		}
	}
	compare("fee", file.Fee.String(), stored.Fee.String())
	compare("deposit_fee", string(file.DepositFee), string(stored.DepositFee))
	compare("governor", file.Governor, stored.Governor)
	compare("locks", describeLocks(file.Locks), describeLocks(stored.Locks))
	if file.Calendar != nil && stored.Calendar != nil {
		inFile, inJournal := describeTerms(file.Calendar), describeTerms(stored.Calendar)
		for _, field := range slices.Sorted(maps.Keys(inFile)) {
			compare(field, inFile[field], inJournal[field])
		}
	}
	issuers := roster.Issuers(&stored)
	for _, token := range file.Tokens {
		compare("issuer of "+token.Token, token.Issuer, issuers[token.Token])
	}
}

// describeTerms returns the terms by the names of their fields. Those that a node
// refuses to start without agreeing on are left out.
func describeTerms(t *messages.CalendarTerms) map[string]string {
	return map[string]string{
		"owner": t.Owner, "meter": t.Meter, "unit": t.Unit, "horizon": t.Horizon.String(), "zone": t.Zone, "lot": t.Lot.String(),
		"capacity": t.Capacity.String(), "price": string(codec.JSON(&t.Price)), "rules": string(codec.JSON(&t.Rules)), "cancel_fee": t.CancelFee.String(),
	}
}

// describeLocks leaves out their order, which means nothing.
func describeLocks(locks []messages.Lock) string {
	texts := make([]string, len(locks))
	for i, lock := range locks {
		texts[i] = lock.String()
	}
	slices.Sort(texts)
	return strings.Join(texts, "; ")
}
