package client

import (
	"context"

	"github.com/crosspool/crosspool/messages"
)

// Recipient tells whether an account has no key with which to use what is paid to it.
func (c *Client) Recipient(ctx context.Context, pool, account string) (*messages.Recipient, error) {
	return askPool[messages.Recipient](ctx, c, messages.RecipientSubject, pool, &messages.RecipientRequest{Account: account})
}
