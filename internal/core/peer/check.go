package peer

import (
	"errors"
	"fmt"
	"math/big"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

const (
	// MaxSweep is the most decisions in one sweep request.
	MaxSweep = 256
	// maxPools bounds a list of pools. A workflow names at most 144.
	maxPools = 256
	// maxRefusalBytes is far above any message that a pool writes.
	maxRefusalBytes = 8 << 10
)

// DecodeReply reads a reply, and skips what a later release has added to it.
func DecodeReply(data []byte) (*Reply, error) {
	reply := new(Reply)
	return reply, codec.DecodeKnown(data, reply)
}

// DecodeRequest reads and checks a request. It refuses an unknown field, which
// could be a limit, since what it takes is stored and acted on.
//
// Coordinators are trusted, but in a market without accounts any local process
// can reach these subjects, and nothing it sends may stop a pool.
func DecodeRequest(data []byte) (*Request, error) {
	var r Request
	if err := codec.Decode(data, &r); err != nil {
		return nil, err
	}
	var err error
	switch {
	case r.Hold != nil:
		err = r.Hold.Check()
	case r.Release != nil:
		err = r.Release.check()
	case r.Finish != nil:
		err = r.Finish.Check()
	case len(r.Sweep) > MaxSweep:
		err = fmt.Errorf("sweep: has %d decisions, and the most is %d", len(r.Sweep), MaxSweep)
	case len(r.Sweep) == 0 && !r.State:
		err = errors.New("the request is empty")
	}
	for i := 0; err == nil && i < len(r.Sweep); i++ {
		err = r.Sweep[i].Check()
	}
	return &r, err
}

func (k Key) check() error {
	if k.ID == "" || len(k.ID) > messages.MaxIDBytes {
		return fmt.Errorf("id: has %d bytes", len(k.ID))
	}
	return checkNames(k.Account)
}

func checkNames(names ...string) error {
	if len(names) == 0 || len(names) > maxPools {
		return fmt.Errorf("pools: has %d names", len(names))
	}
	for _, name := range names {
		if normal, err := messages.Name(name); err != nil || normal != name {
			return fmt.Errorf("%.80q is not a name in lower case", name)
		}
	}
	return nil
}

func (a *Attempt) check() error {
	if year := a.Deadline.UTC().Year(); a.UUID == uuid.Nil || year < 1 || year > 9999 {
		return errors.New("attempt: needs a UUID and a deadline")
	}
	return a.Key.check()
}

// Check refuses a hold that is malformed, and normalizes its leg.
func (h *Hold) Check() error {
	if h.Slippage.Rat().Cmp(big.NewRat(1, 1)) >= 0 || len(h.Carry) > amm.MaxTokens*maxPools {
		return errors.New("hold: the slippage or the carry is out of range")
	}
	if h.Leg != nil {
		leg := messages.Leg{Pool: "leg", Operation: *h.Leg}
		if err := leg.Normalize(); err != nil {
			return err
		}
		h.Leg = &leg.Operation
	}
	return errors.Join(h.Attempt.check(), checkNames(h.Pools...))
}

// Check refuses a decision that is malformed.
func (d *Decision) Check() error {
	if (d.Refusal == nil) == (d.Attempt == uuid.Nil) {
		return errors.New("decision: needs an attempt or a refusal")
	}
	if d.Refusal != nil && len(codec.Encode(d.Refusal)) > maxRefusalBytes {
		return errors.New("decision: the refusal is too long")
	}
	return errors.Join(d.Key.check(), checkNames(d.Pools...))
}
