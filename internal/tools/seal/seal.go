// Package seal fixes a market's history at one moment, in a short text that can
// be signed, published and anchored on a chain. Whoever keeps it can later show
// that the history has only grown.
package seal

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/internal/tools/backup"
)

// Seal has the last record of every journal. A record's hash depends on all the
// records before it.
type Seal struct {
	Heads map[string]journal.Head
	// Taken is a whole second, by the clock of whoever took the seal.
	Taken time.Time
	// Anchor is nil unless the seal's hash was sent to a chain.
	Anchor *Anchor
	// Lost names the journals that the market had lost. Only [Take] sets it, and it is not in the text.
	Lost []string
}

const (
	titlePrefix = "crosspool seal "
	title       = titlePrefix + "v1"
)

// Take seals a market, which may be running. All that was acknowledged before the
// call is inside, and no half workflow.
func Take(ctx context.Context, js jetstream.JetStream) (*Seal, error) {
	taken := time.Now().UTC().Truncate(time.Second)
	heads, err := backup.Heads(ctx, js)
	if err != nil {
		return nil, err
	}
	lost, err := backup.Lost(ctx, js)
	if err != nil {
		return nil, err
	}
	return &Seal{Heads: heads, Taken: taken, Lost: lost}, nil
}

// Names returns those of the sealed journals, sorted.
func (s *Seal) Names() []string { return slices.Sorted(maps.Keys(s.Heads)) }

// Hash is what is anchored: the SHA-256 of the seal's lines before the anchor's.
func (s *Seal) Hash() journal.Hash { return sha256.Sum256([]byte(s.books())) }

// books ends with the time, so that a file that was cut short is no seal.
func (s *Seal) books() string {
	var text strings.Builder
	fmt.Fprintln(&text, title)
	for _, name := range s.Names() {
		fmt.Fprintln(&text, "journal", name, s.Heads[name].Number, s.Heads[name].Hash)
	}
	fmt.Fprintln(&text, "taken", s.Taken.UTC().Format(time.RFC3339))
	return text.String()
}

// text is what is signed.
func (s *Seal) text() string {
	if s.Anchor == nil {
		return s.books()
	}
	return s.books() + fmt.Sprintln("anchor", s.Anchor.Chain, s.Anchor.From, s.Anchor.Transaction)
}

// parse accepts only the very text that the seal would be written as, so that a
// seal has one hash.
func parse(text string) (*Seal, error) {
	lines := strings.Split(strings.TrimSuffix(text, "\n"), "\n")
	switch {
	case !strings.HasPrefix(lines[0], titlePrefix):
		return nil, fmt.Errorf("it is not a seal, whose first line is %q", title)
	case lines[0] != title:
		return nil, fmt.Errorf("it starts with %.40q, and this build reads only %q", lines[0], title)
	}
	s := &Seal{Heads: map[string]journal.Head{}}
	for i, line := range lines[1:] {
		understood := s.read(strings.Split(line, " "))
		if !understood {
			return nil, fmt.Errorf("line %d is damaged: %.200q", i+2, line)
		}
	}
	if len(s.Heads) == 0 || s.text() != text {
		return nil, errors.New("it has been cut short or edited: lines are missing, repeated, rewritten or out of order")
	}
	return s, nil
}

func (s *Seal) read(words []string) (understood bool) {
	switch {
	case words[0] == "journal" && len(words) == 4:
		number, numberErr := strconv.ParseUint(words[2], 10, 64)
		hash, hashErr := hex.DecodeString(words[3])
		if errors.Join(stream.CheckPool(words[1]), numberErr, hashErr) != nil || len(hash) != sha256.Size {
			return false
		}
		s.Heads[words[1]] = journal.Head{Number: number, Hash: journal.Hash(hash)}
		return true
	case words[0] == "taken" && len(words) == 2:
		var err error
		s.Taken, err = time.Parse(time.RFC3339, words[1])
		return err == nil
	case words[0] == "anchor" && len(words) == 4:
		chain, err := strconv.ParseUint(words[1], 10, 64)
		s.Anchor = &Anchor{Chain: chain, From: words[2], Transaction: words[3]}
		return err == nil && IsAddress(words[2]) && transactionHash.MatchString(words[3])
	}
	return false
}
