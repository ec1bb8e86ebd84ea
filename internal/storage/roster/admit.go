package roster

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/messages"
)

// ErrNoGenesis refuses a node that has no journal, where none may begin one.
var ErrNoGenesis = errors.New("it has no journal here, and --existing forbids a genesis; check the server or the data folder, and if the journal is lost, " + howToRestore)

// Begun reports whether a node's journal has a genesis. The error is a
// [*LostError] if it has had one and has it no more. Begun changes nothing.
func (r Roster) Begun(ctx context.Context, name string) (bool, error) {
	node, found, err := r.lookUp(ctx, name)
	if err != nil {
		return false, err
	}
	if found {
		return true, r.Verify(ctx, name, node)
	}
	_, err = r.inJournal(ctx, name)
	if errors.Is(err, journal.ErrNotFound) {
		return false, nil
	}
	if _, damaged := errors.AsType[*journal.DamageError](err); damaged {
		return true, nil // A snapshot may serve; if not, the replay names the record.
	}
	return err == nil, err
}

// Check refuses a genesis that [Roster.Claim] would, but changes nothing, so that
// a node which is pointed at the wrong market leaves no trace in it.
func (r Roster) Check(ctx context.Context, genesis *messages.Genesis) error {
	return r.survey(ctx, 0, func(v *view) error { return v.agrees(genesis, 0) })
}

// Claim must succeed before a genesis is stored. It refuses a node's second
// genesis, and one that disagrees with the market on a token's issuer. Of two
// that disagree and start together, the one whose claim is stored first wins.
func (r Roster) Claim(ctx context.Context, genesis *messages.Genesis) error {
	if throwAway.MatchString(genesis.Pool) {
		return nil
	}
	s, err := r.open(ctx)
	if err != nil {
		return err
	}
	sequence, err := stream.Retry(ctx, func(ctx context.Context) (uint64, error) {
		return s.Publish(ctx, nodePrefix+genesis.Pool+claimSuffix, codec.Encode(&Node{Issuers: Issuers(genesis)}))
	})
	if err != nil {
		return fmt.Errorf("write the roster: %w", err)
	}
	err = r.survey(ctx, sequence, func(v *view) error {
		if node, had := v.Nodes[genesis.Pool]; had {
			return lost(genesis.Pool, node, "has been emptied")
		}
		if err := v.agrees(genesis, sequence); err != nil {
			return err
		}
		if err := enter(ctx, s, Market{Nodes: v.unrecorded}); err != nil {
			return err
		}
		clear(v.unrecorded)
		return nil
	})
	if err != nil {
		// A claim that stays only keeps out those that disagree with it.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), stream.TryTimeout)
		defer cancel()
		_ = s.Delete(ctx, sequence)
	}
	return err
}

// agrees judges the issuers of a genesis whose own claim has the given sequence.
func (v *view) agrees(genesis *messages.Genesis, sequence uint64) error {
	for _, token := range genesis.Tokens {
		if other, issuer, found := v.disagreement(genesis.Pool, token, sequence); found {
			return fmt.Errorf("its genesis gives %s the issuer %s, but this market's %s gives it %s; "+
				"a token has one issuer for good, so correct the market file, or check that this is the right server",
				token.Token, Issuer(token.Issuer), other, Issuer(issuer))
		}
	}
	return nil
}

// disagreement finds a node that gives a token another issuer. Where old data
// has several, any of them may be named again, since that adds none.
func (v *view) disagreement(own string, token messages.GenesisToken, sequence uint64) (other, issuer string, found bool) {
	for name, node := range v.Nodes {
		theirs, listed := node.Issuers[token.Token]
		switch {
		case !listed || name == own: // Its fellow node may just have been quicker.
		case theirs == token.Issuer:
			return "", "", false
		case !found || name < other:
			other, issuer, found = name, theirs, true
		}
	}
	for _, c := range v.claims {
		_, stored := v.Nodes[c.name]
		stands := c.sequence < sequence && c.name != own && !stored
		if theirs, listed := c.Issuers[token.Token]; !found && stands && listed && theirs != token.Issuer {
			return c.name + ", whose first start has begun,", theirs, true
		}
	}
	return other, issuer, found
}

// Issuer returns an issuer's name for a message.
func Issuer(name string) string { return cmp.Or(name, "(none)") }
