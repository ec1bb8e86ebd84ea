package ledger

import (
	"fmt"
	"slices"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// account is what the pool knows of one account.
type account struct {
	Name string `cbor:"1,keyasint"`
	// Holdings is all that the account has here, whether free or held.
	Holdings pricing.Vector `cbor:"2,keyasint"`
	Trail    trail          `cbor:"3,keyasint,omitempty"`
	// Refund is the account's part of the settlement, as the pool saw it.
	Refund pricing.Vector `cbor:"4,keyasint,omitzero"`
	// Forgotten is the age of the newest UUIDv7 that was forgotten, for each idKind.
	Forgotten [2]uint64 `cbor:"5,keyasint,omitzero"`
	// Redemptions are those of the tokens that the account issues.
	Redemptions trail `cbor:"6,keyasint,omitempty"`
	// NewNames counts the accounts that its transfers have added since format 1.
	NewNames int `cbor:"7,keyasint,omitzero"`

	generation uint32
}

// accountTable holds the accounts in order of first appearance. A snapshot
// shares them, so one from an earlier generation is copied before it is changed;
// that keeps a snapshot's pause independent of what the accounts hold.
type accountTable struct {
	list       []*account
	byName     map[string]uint32
	generation uint32
}

// find returns an account for reading, or nil.
func (t *accountTable) find(name string) *account {
	if i, ok := t.byName[name]; ok {
		return t.list[i]
	}
	return nil
}

// index returns the place of an account, which it adds if it is new.
func (t *accountTable) index(name string, width int) uint32 {
	i, ok := t.byName[name]
	if !ok {
		i = uint32(len(t.list))
		// The name may be a part of a far larger string.
		name = string([]byte(name))
		t.byName[name] = i
		t.list = append(t.list, &account{Name: name, Holdings: make(pricing.Vector, width), generation: t.generation})
	}
	return i
}

// edit returns an account that may be changed.
func (t *accountTable) edit(i uint32) *account {
	a := t.list[i]
	if a.generation != t.generation {
		own := *a
		own.Holdings, own.generation = slices.Clone(a.Holdings), t.generation
		own.Trail, own.Redemptions = a.Trail.clone(), a.Redemptions.clone()
		a, t.list[i] = &own, &own
	}
	return a
}

// freeze returns the accounts as they are now and will stay.
func (t *accountTable) freeze() []*account {
	t.generation++
	return slices.Clone(t.list)
}

func (l *Ledger) edit(name string) *account {
	return l.accounts.edit(l.accounts.index(name, l.width()))
}

// paysNewName reports whether an entry is a transfer that adds an account, which
// the node then keeps for ever.
func (l *Ledger) paysNewName(e *Entry) bool {
	isTransfer := e.Kind == KindOperation && e.Op.Op == messages.OpTransfer
	return isTransfer && l.format > 1 && l.accounts.find(e.Op.To) == nil
}

// mostNewNames is lower where there are many tokens, since each account has room for all.
func (l *Ledger) mostNewNames() int {
	const many = 16
	if len(l.genesis.Tokens) > many {
		return l.config.NewNames / 2
	}
	return l.config.NewNames
}

// checkNewName keeps one account from filling the node's memory with dust.
func (l *Ledger) checkNewName(e *Entry) *messages.Error {
	if !l.paysNewName(e) {
		return nil
	}
	payer := l.accounts.find(e.Account)
	issues := func(token messages.GenesisToken) bool { return token.Issuer == e.Account }
	if payer == nil || payer.NewNames < l.mostNewNames() || slices.ContainsFunc(l.genesis.Tokens, issues) {
		return nil
	}
	return messages.ErrNotPermitted.Errorf("to: %s is new to %s, where %s has already paid %d new names, the most for an account that is no issuer; an issuer can pay it first",
		e.Op.To, l.listing.Title(), e.Account, payer.NewNames)
}

// holdings returns all that an account has. The caller must not modify it.
func (l *Ledger) holdings(name string) pricing.Vector {
	if a := l.accounts.find(name); a != nil {
		return a.Holdings
	}
	return l.listing.Zero()
}

// free returns what an account may spend. The caller must not modify it.
func (l *Ledger) free(name string) pricing.Vector {
	free := l.holdings(name)
	if claims := l.holds.byAccount[name]; claims != nil {
		free = slices.Clone(free)
		free.Sub(claims.aside)
	}
	return free
}

// gain is delta.Gain in memory that the next call reuses.
func (l *Ledger) gain(delta pricing.Vector) pricing.Vector {
	l.scratch = delta.AppendGain(l.scratch[:0])
	return l.scratch
}

// checkFunds refuses a change of between least and most in an account's
// holdings, unless both ends are possible whichever of its holds commit.
func (l *Ledger) checkFunds(name string, least, most pricing.Vector) *messages.Error {
	f := l.fundsOf(name)
	return f.check(least, most)
}

// funds is the least and the most that an account can have once its holds have ended.
type funds struct {
	listing       *pricing.Listing
	name          string
	free, fullest pricing.Vector
}

// fundsOf returns vectors that the ledger may go on to change.
func (l *Ledger) fundsOf(name string) funds {
	f := funds{listing: &l.listing, name: name, free: l.free(name), fullest: l.holdings(name)}
	if claims := l.holds.byAccount[name]; claims != nil {
		f.fullest = f.fullest.Plus(claims.due)
	}
	return f
}

func (f *funds) check(least, most pricing.Vector) *messages.Error {
	for i, free := range f.free {
		if least[i].Sign() < 0 && free.Cmp(least[i].Neg()) < 0 {
			return messages.ErrInsufficientFunds.Errorf("needs %s %s, and %s has %s free in %s", least[i].Neg(), f.listing.Label(i), f.name, free, f.listing.Title())
		}
		if most[i].Sign() > 0 && !f.fullest[i].Add(most[i]).InRange() {
			return messages.ErrTooLarge.Errorf("%s more %s would take the balance of %s to 10^18", most[i], f.listing.Label(i), f.name)
		}
	}
	return nil
}

// credit changes an account's holdings by an amount that was judged possible.
func (l *Ledger) credit(name string, change pricing.Vector) error {
	l.edit(name).Holdings.Add(change)
	return checkRange(name, &l.listing, l.free(name))
}

func checkRange(owner string, listing *pricing.Listing, v pricing.Vector) error {
	for i, a := range v {
		if a.Sign() < 0 || !a.InRange() {
			return fmt.Errorf("%s would have %s %s", owner, a, listing.Label(i))
		}
	}
	return nil
}
