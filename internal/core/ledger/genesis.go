package ledger

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// origin is the first entry of a journal. The first accounts follow in entries
// of their own, since there may be more than one record holds.
type origin struct {
	Genesis messages.Genesis `cbor:"1,keyasint"`
	Funding funding          `cbor:"2,keyasint"`
}

// funding tracks the first accounts, so that a start cut short can be resumed.
type funding struct {
	Left int `cbor:"1,keyasint"`
	// Digest is that of the whole genesis.
	Digest [sha256.Size]byte `cbor:"2,keyasint"`
}

// Started reports whether the whole genesis has been applied.
func (l *Ledger) Started() bool { return l.rules != nil && l.funding.Left == 0 }

// Start records as much of a normalized genesis as the journal lacks, and that
// this build's rules hold from here on. A genesis that is there rules, and Start
// only checks it with Agrees.
func (l *Ledger) Start(now time.Time, genesis *messages.Genesis) error {
	err := l.Agrees(genesis)
	if err == nil && !l.Started() {
		err = l.recordGenesis(now, genesis)
	}
	if err != nil {
		return err
	}
	if l.format < Format {
		l.record(&Entry{Kind: KindFormat, Time: now.UnixMicro(), Format: Format, MinSupply: minSupplyOf(genesis)})
	}
	l.Advance(rounded(now))
	return l.broken
}

func (l *Ledger) applyFormat(e *Entry, at Location) error {
	if e.Format <= l.format || e.Format > Format {
		return fmt.Errorf("format %d cannot follow %d in a build that reads up to %d", e.Format, l.format, Format)
	}
	if l.format == 1 && l.seq > 0 {
		l.upgrade = upgrade{Seq: l.seq, Record: at.Record(), Redeemed: !l.flows.Redeemed.AllZero()}
	}
	l.format = e.Format
	return nil
}

func (l *Ledger) recordGenesis(now time.Time, genesis *messages.Genesis) error {
	names := slices.AppendSeq(slices.Collect(maps.Keys(genesis.Shares)), maps.Keys(genesis.Balances))
	slices.Sort(names)
	names = slices.Compact(names)
	digest := sha256.Sum256(codec.Encode(genesis))
	if l.rules == nil {
		l.record(genesisEntry(now, genesis, funding{Left: len(names), Digest: digest}))
	} else if digest != l.funding.Digest {
		return fmt.Errorf("pool %s: its first start was cut short, and the market file has changed since; start it with the file it began with", genesis.Pool)
	}
	for _, name := range names[len(names)-l.funding.Left:] {
		funds, refusal := l.listing.Vector("balances", genesis.Balances[name])
		if refusal != nil {
			return refusal
		}
		funds[len(funds)-1] = genesis.Shares[name]
		l.record(&Entry{Kind: KindFund, Time: now.UnixMicro(), Account: name, Delta: funds})
	}
	return l.broken
}

func genesisEntry(now time.Time, genesis *messages.Genesis, first funding) *Entry {
	e := &Entry{Kind: KindGenesis, Time: now.UnixMicro(), Origin: &origin{Genesis: *genesis, Funding: first}}
	e.Origin.Genesis.Shares, e.Origin.Genesis.Balances = nil, nil
	for _, token := range genesis.Tokens {
		e.Delta = append(e.Delta, token.Reserve)
	}
	e.Delta = append(e.Delta, supplyOf(genesis))
	return e
}

func supplyOf(genesis *messages.Genesis) (supply messages.Amount) {
	for _, shares := range genesis.Shares {
		supply = supply.Add(shares)
	}
	return supply
}

// minSupplyOf is 0 for a calendar, and for a pool whose market file gives it fewer
// shares than the rule asks.
func minSupplyOf(genesis *messages.Genesis) messages.Amount {
	supply := supplyOf(genesis)
	givenLess := !supply.IsZero() && supply.Cmp(pricing.MinSupply) < 0
	if givenLess || genesis.Calendar != nil {
		return messages.Amount{}
	}
	return pricing.MinSupply
}

// Agrees refuses a genesis that differs from the journal's in what can never change.
func (l *Ledger) Agrees(genesis *messages.Genesis) error {
	if l.rules == nil {
		return nil
	}
	file, journal := describeFixed(genesis), describeFixed(&l.genesis)
	switch {
	case file == journal:
		return nil
	case l.listing.Calendar || genesis.Calendar != nil:
		return fmt.Errorf("%s: the market file lists %s, but the journal has %s; that never changes, so give the new one another name", l.listing.Title(), file, journal)
	}
	return fmt.Errorf("pool %s: the market file lists %s, but the journal has %s; tokens and weights never change, so settle the pool and start another", l.listing.Name, file, journal)
}

func describeFixed(genesis *messages.Genesis) string {
	if terms := genesis.Calendar; terms != nil {
		return fmt.Sprintf("a calendar with slots of %s paid in %s", terms.Slot, terms.Money)
	}
	parts := make([]string, len(genesis.Tokens))
	for i, token := range genesis.Tokens {
		parts[i] = token.Token + "=" + token.Weight.String()
	}
	slices.Sort(parts)
	return strings.Join(parts, " ")
}

func (l *Ledger) applyGenesis(e *Entry) error {
	if l.rules != nil {
		return errors.New("the pool has a second genesis")
	}
	err := l.define(e.Origin.Genesis, timeOf(e.Time), e.Delta)
	if err != nil {
		return err
	}
	l.funding = e.Origin.Funding
	l.flows = Flows{l.listing.Zero(), l.listing.Zero(), l.listing.Zero(), l.listing.Zero(), l.listing.Zero()}
	l.flows.Genesis.Add(e.Delta.Tokens())
	return nil
}

// define gives the ledger the rules of its stored description, and the reserves
// and supply that it has at that time.
func (l *Ledger) define(genesis messages.Genesis, at time.Time, point pricing.Vector) error {
	l.genesis, l.listing = genesis, pricing.Listing{Name: genesis.Pool, Calendar: genesis.Calendar != nil}
	for _, token := range genesis.Tokens {
		l.listing.Tokens = append(l.listing.Tokens, token.Token)
	}
	var defined rules
	var err error
	if l.listing.Calendar {
		defined, err = newCalendarRules(l)
	} else {
		defined, err = newPoolRules(l, at, point)
	}
	if err != nil {
		return err
	}
	l.rules, l.rows = defined, defined.operations()
	return checkRange("the pool", &l.listing, point)
}

func (l *Ledger) applyFund(e *Entry) error {
	if l.funding.Left <= 0 {
		return errors.New("an account is funded after the genesis")
	}
	l.funding.Left--
	l.flows.Genesis.Add(e.Delta.Tokens())
	return l.credit(e.Account, e.Delta)
}
