package seal

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/values/sleep"
)

// Anchor names the transaction that has a seal's hash as its data. It goes from an
// address to itself, and carries no value.
type Anchor struct {
	Chain       uint64 `json:"chain_id"`
	From        string `json:"from"`
	Transaction string `json:"transaction"`
}

// Block is where an anchor was mined. The seal existed by its time.
type Block struct {
	Number uint64    `json:"number"`
	Time   time.Time `json:"time"`
}

var (
	address         = regexp.MustCompile(`^0x[[:xdigit:]]{40}$`)
	transactionHash = regexp.MustCompile(`^0x[[:xdigit:]]{64}$`)

	// ErrNotMined means that an anchor is in no block, though it may yet be.
	ErrNotMined = errors.New("is not in a block")
)

// IsAddress reports whether text has the form of an Ethereum address.
func IsAddress(text string) bool { return address.MatchString(text) }

type transaction struct {
	From  string `json:"from"`
	To    string `json:"to"`
	Value string `json:"value"`
	// Nodes take the data under the first name, and report it under the second.
	Data  string `json:"data,omitzero"`
	Input string `json:"input,omitzero"`
}

// Send has the node sign and send the seal's anchor, and notes it in the seal.
func (c *Chain) Send(ctx context.Context, s *Seal, from string) error {
	chain, err := call[quantity](ctx, c, "eth_chainId")
	if err != nil {
		return err
	}
	sent, err := call[string](ctx, c, "eth_sendTransaction", transaction{From: from, To: from, Value: "0x0", Data: "0x" + s.Hash().String()})
	if err != nil {
		return err
	}
	if !transactionHash.MatchString(sent) {
		return fmt.Errorf("%s answers eth_sendTransaction with %.80q, which is no transaction's hash", c, sent)
	}
	s.Anchor = &Anchor{Chain: uint64(chain), From: strings.ToLower(from), Transaction: strings.ToLower(sent)}
	return nil
}

// Await is [Chain.Check] for an anchor that was just sent. It asks until it knows.
// If ctx ends first, the error is that of the last try.
func (c *Chain) Await(ctx context.Context, s *Seal) (Block, error) {
	last := fmt.Errorf("transaction %s %w", s.Anchor.Transaction, ErrNotMined)
	for pause := 100 * time.Millisecond; ; pause = min(2*pause, 2*time.Second) {
		block, err := c.Check(ctx, s)
		if _, final := errors.AsType[*audit.Fault](err); final || err == nil {
			return block, err
		}
		if ctx.Err() == nil {
			last = err
		}
		if sleep.For(ctx, pause) != nil {
			return Block{}, last
		}
	}
}

// Check finds the seal's anchor on the chain. The error is an [*audit.Fault] if the
// transaction is no anchor of this seal, and matches [ErrNotMined] if the chain has
// no receipt for it.
func (c *Chain) Check(ctx context.Context, s *Seal) (Block, error) {
	anchor := s.Anchor
	if anchor == nil {
		return Block{}, &audit.Fault{Cause: "the seal has no anchor; it was taken without --chain"}
	}
	chain, err := call[quantity](ctx, c, "eth_chainId")
	if err != nil {
		return Block{}, err
	}
	if uint64(chain) != anchor.Chain {
		return Block{}, fmt.Errorf("the seal is anchored on chain %d, and %s serves chain %d", anchor.Chain, c, chain)
	}
	receipt, err := call[*struct {
		Status quantity `json:"status"`
		Block  quantity `json:"blockNumber"`
	}](ctx, c, "eth_getTransactionReceipt", anchor.Transaction)
	if err != nil {
		return Block{}, err
	}
	if receipt == nil || receipt.Block == 0 {
		return Block{}, fmt.Errorf("transaction %s %w of chain %d", anchor.Transaction, ErrNotMined, chain)
	}
	sent, err := call[transaction](ctx, c, "eth_getTransactionByHash", anchor.Transaction)
	if err != nil {
		return Block{}, err
	}
	var flaw string
	switch {
	case receipt.Status != 1:
		flaw = "failed"
	case !strings.EqualFold(sent.Input, "0x"+s.Hash().String()):
		flaw = "does not carry this seal's hash"
	case !strings.EqualFold(sent.From, anchor.From):
		flaw = "was not sent by " + anchor.From
	default:
		return c.block(ctx, receipt.Block)
	}
	return Block{}, &audit.Fault{Cause: fmt.Sprintf("the seal's anchor, transaction %s, %s", anchor.Transaction, flaw)}
}

func (c *Chain) block(ctx context.Context, number quantity) (Block, error) {
	header, err := call[*struct {
		Time quantity `json:"timestamp"`
	}](ctx, c, "eth_getBlockByNumber", fmt.Sprintf("%#x", uint64(number)), false)
	if err != nil {
		return Block{}, err
	}
	if header == nil {
		return Block{}, fmt.Errorf("%s does not have block %d", c, number)
	}
	return Block{Number: uint64(number), Time: time.Unix(int64(header.Time), 0).UTC()}, nil
}
