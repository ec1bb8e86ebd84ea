package client

import (
	"context"

	"github.com/crosspool/crosspool/messages"
)

// Redemptions returns one page of the redemptions, in a pool or a calendar, of the
// tokens that the account issues. To follow them without a gap, ask again after the
// page's Next, or after its Seq if it has none.
func (c *Client) Redemptions(ctx context.Context, pool string, page messages.RedemptionsRequest) (*messages.Redemptions, error) {
	return askOwn[messages.Redemptions](ctx, c, messages.RedemptionsSubject, pool, &page)
}
