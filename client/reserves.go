package client

import (
	"context"

	"github.com/crosspool/crosspool/messages"
)

// Reserves returns what a pool held after some of its operations. The answer may
// cover only the first of them.
func (c *Client) Reserves(ctx context.Context, pool string, query messages.ReservesRequest) (*messages.Reserves, error) {
	return askPool[messages.Reserves](ctx, c, messages.ReservesSubject, pool, &query)
}
