package client

import (
	"context"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// Do executes any operation on a pool, under a fresh id if it has none. The
// named calls below are shorthands for it.
func (c *Client) Do(ctx context.Context, pool string, op messages.Operation, options ...Option) (*messages.Receipt, error) {
	pool, err := c.ownPool(pool)
	if err != nil {
		return nil, err
	}
	for _, option := range options {
		option(&op)
	}
	if op.ID == "" {
		op.ID = NewID()
	}
	return askWith[messages.Receipt](ctx, c, request{subject: messages.OpSubject(pool, c.account), pool: pool, id: op.ID}, &op)
}

// Workflow executes trades on several pools, all or none, under a fresh id if
// it has none. It is refused as unavailable at once if one of them is away.
func (c *Client) Workflow(ctx context.Context, workflow messages.Workflow) (*messages.WorkflowReceipt, error) {
	if err := c.needAccount(); err != nil {
		return nil, err
	}
	if workflow.ID == "" {
		workflow.ID = NewID()
	}
	return askWith[messages.WorkflowReceipt](ctx, c, request{subject: messages.WorkflowSubject(c.account), id: workflow.ID}, &workflow)
}

// SwapExactIn sells amountIn of one token for another. Its limit is [MinOut].
func (c *Client) SwapExactIn(ctx context.Context, pool, sell string, amountIn messages.Amount, buy string, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpSwap, Sell: sell, Buy: buy, AmountIn: &amountIn}, options...)
}

// SwapExactOut sells one token for amountOut of another. Its limit is [MaxIn].
func (c *Client) SwapExactOut(ctx context.Context, pool, sell, buy string, amountOut messages.Amount, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpSwap, Sell: sell, Buy: buy, AmountOut: &amountOut}, options...)
}

// Deposit gives any mix of tokens for shares. Its limit is [MinShares].
func (c *Client) Deposit(ctx context.Context, pool string, amounts messages.Amounts, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpDeposit, Amounts: amounts}, options...)
}

// DepositShares mints a number of shares, paid in the given tokens, or in all
// of them if tokens is nil. Its limit is [MaxAmounts].
func (c *Client) DepositShares(ctx context.Context, pool string, shares messages.Amount, tokens []string, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpDeposit, Shares: &shares, Tokens: tokens}, options...)
}

// Withdraw takes any mix of tokens for shares. Its limit is [MaxShares].
func (c *Client) Withdraw(ctx context.Context, pool string, amounts messages.Amounts, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpWithdraw, Amounts: amounts}, options...)
}

// WithdrawShares burns a number of shares for the given tokens, or for all of
// them if tokens is nil. Its limit is [MinAmounts].
func (c *Client) WithdrawShares(ctx context.Context, pool string, shares messages.Amount, tokens []string, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpWithdraw, Shares: &shares, Tokens: tokens}, options...)
}

// Rebalance gives the positive amounts and takes the negative ones, and settles
// the difference in shares. Its limit is [MinShares], which may be negative.
func (c *Client) Rebalance(ctx context.Context, pool string, amounts messages.Amounts, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpRebalance, Amounts: amounts}, options...)
}

// Transfer gives tokens, shares or both to another account in the same pool.
func (c *Client) Transfer(ctx context.Context, pool, to string, what messages.Holdings, options ...Option) (*messages.Receipt, error) {
	op := messages.Operation{Op: messages.OpTransfer, To: to}
	if len(what.Amounts) > 0 {
		op.Amounts = what.Amounts
	}
	if !what.Shares.IsZero() {
		op.Shares = &what.Shares
	}
	return c.Do(ctx, pool, op, options...)
}

// Issue creates tokens in an account's free balance, or in the issuer's own if
// to is empty. Only their issuer may.
func (c *Client) Issue(ctx context.Context, pool, to string, amounts messages.Amounts, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpIssue, To: to, Amounts: amounts}, options...)
}

// Redeem ends tokens whose capacity has been used.
func (c *Client) Redeem(ctx context.Context, pool string, amounts messages.Amounts, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpRedeem, Amounts: amounts}, options...)
}

// Adjust writes reserves up or down by signed amounts. Only their issuer may.
func (c *Client) Adjust(ctx context.Context, pool string, amounts messages.Amounts, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpAdjust, Amounts: amounts}, options...)
}

// SetLocks replaces all of a pool's locks; nil removes them. Only its governor may.
func (c *Client) SetLocks(ctx context.Context, pool string, locks []messages.Lock, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpSetLocks, Locks: append([]messages.Lock{}, locks...)}, options...)
}

// SetFee sets a pool's fee. Only its governor may.
func (c *Client) SetFee(ctx context.Context, pool string, fee amm.Ratio, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpSetFee, Fee: &fee}, options...)
}

// Pause stops trading in a pool. Only its governor may.
func (c *Client) Pause(ctx context.Context, pool string, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpPause}, options...)
}

// Resume ends a pause. Only the pool's governor may.
func (c *Client) Resume(ctx context.Context, pool string, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpResume}, options...)
}

// Settle refunds every owner and closes the pool for good. Only its governor may.
func (c *Client) Settle(ctx context.Context, pool string, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, pool, messages.Operation{Op: messages.OpSettle}, options...)
}
