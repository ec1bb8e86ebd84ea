package client

import (
	"context"

	"github.com/crosspool/crosspool/internal/core/statement"
	"github.com/crosspool/crosspool/messages"
)

// Statement returns the account's opening balances, movements, fees and closing
// balances in a pool for a period. It adds up even while the account trades. It
// reads all the history from the period's start to now.
func (c *Client) Statement(ctx context.Context, pool string, period messages.Period) (*messages.Statement, error) {
	pool, err := c.ownPool(pool)
	if err != nil {
		return nil, err
	}
	return statement.Build(func(page messages.HistoryRequest) (*messages.History, error) {
		return c.History(ctx, pool, page)
	}, pool, c.account, period)
}
