package roster

import (
	"context"
	"errors"
	"fmt"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/messages"
)

// Node is the genesis of a pool or a calendar.
type Node struct {
	// Record and Hash name the record of its journal that has the genesis.
	Record uint64 `json:"record" cbor:"1,keyasint,omitzero"`
	Hash   string `json:"hash" cbor:"2,keyasint,omitzero"`
	// Issuers is by token, and empty for a token that has none.
	Issuers  map[string]string `json:"issuers" cbor:"3,keyasint"`
	Calendar bool              `json:"calendar,omitzero" cbor:"4,keyasint,omitzero"`
}

// Issuers returns the issuer of each token of a genesis.
func Issuers(genesis *messages.Genesis) map[string]string {
	issuers := map[string]string{}
	for _, token := range genesis.Tokens {
		issuers[token.Token] = token.Issuer
	}
	return issuers
}

func decodeNode(name string, data []byte) (node Node, err error) {
	if err := codec.Decode(data, &node); err != nil {
		return node, fmt.Errorf("the roster's entry for %s cannot be read: %w", name, err)
	}
	return node, nil
}

// LostError means that the market has had a node whose journal it has no more.
type LostError struct {
	Name string
	// Record is where the genesis was.
	Record uint64
	// Cause says what has become of the journal.
	Cause string
}

func (e *LostError) Error() string {
	return fmt.Sprintf("%s, and a second genesis would lose every balance in it; %s", e.Cause, howToRestore)
}

const (
	howToRestore = "restore the latest backup to an empty folder or server with `crosspool restore`, and start from there"
	replaced     = "has been replaced by another"
)

func lost(name string, node Node, fate string) *LostError {
	return &LostError{Name: name, Record: node.Record, Cause: fmt.Sprintf("this market has had %s, but its journal %s", name, fate)}
}

// Verify returns a [*LostError] unless a node's journal still has its genesis.
// A record that is there and damaged is left to whoever replays the journal.
func (r Roster) Verify(ctx context.Context, name string, node Node) error {
	j, err := journal.Find(ctx, r.JS, name)
	if errors.Is(err, journal.ErrNotFound) {
		return lost(name, node, "is gone")
	} else if err != nil {
		return err
	}
	record, err := j.Expect(ctx, node.Record)
	_, damaged := errors.AsType[*journal.DamageError](err)
	switch {
	case errors.Is(err, journal.ErrNotFound):
		return lost(name, node, "has been emptied")
	case damaged:
		return nil
	case err == nil && record.Hash.String() != node.Hash:
		return lost(name, node, replaced)
	}
	return err
}

// inJournal gives [journal.ErrNotFound] if there is no genesis. Only the empty
// records of takeovers come before one.
func (r Roster) inJournal(ctx context.Context, name string) (Node, error) {
	j, err := journal.Find(ctx, r.JS, name)
	var record journal.Record
	for err == nil && len(record.Body) == 0 {
		record, err = j.Read(ctx, record.Number+1)
	}
	if err != nil {
		return Node{}, err
	}
	for e, err := range ledger.Entries(record.Body) {
		if err == nil && e.Origin != nil {
			genesis := &e.Origin.Genesis
			return Node{Record: record.Number, Hash: record.Hash.String(), Issuers: Issuers(genesis), Calendar: genesis.Calendar != nil}, nil
		}
	}
	return Node{}, &journal.DamageError{Pool: name, Number: record.Number, Cause: "it should have the genesis, and has none that can be read"}
}
