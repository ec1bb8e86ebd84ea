package dashboard

import (
	"context"
	"net/http"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/messages"
)

// followCalendars posts the calendars' heartbeats until ctx ends. A browser that sees
// one change asks for its slots, so a lost update does no harm.
func (b *board) followCalendars(ctx context.Context, c *client.Client) {
	for ctx.Err() == nil {
		if feed, err := c.SubscribeCalendar(""); err == nil {
			for update, err := feed.Next(ctx); err == nil; update, err = feed.Next(ctx) {
				b.hear(new(update.State), time.Now())
			}
			feed.Close()
		}
		pause(ctx, sweepEvery)
	}
}

func (d *Dashboard) slots(ctx context.Context, r *http.Request) (*messages.Slots, error) {
	state, err := d.board.state(r.FormValue("pool"))
	if err != nil {
		return nil, err
	}
	return d.calendars.get(ctx, state.Pool, func(ctx context.Context) (*messages.Slots, error) {
		return d.client.Slots(ctx, state.Pool, messages.SlotsRequest{})
	})
}
