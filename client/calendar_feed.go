package client

import (
	"context"
	"fmt"

	"github.com/crosspool/crosspool/messages"
)

// CalendarFeed carries calendars' heartbeats, with the slots that have changed.
// Updates sent while the client is disconnected are lost, so a reader that keeps
// a copy of the slots reads them again now and then with [Client.Slots].
type CalendarFeed struct{ feed *feed }

// SubscribeCalendar follows the named calendar, or every one if the name is empty,
// until the feed or the client is closed.
func (c *Client) SubscribeCalendar(calendar string) (*CalendarFeed, error) {
	name := "*"
	if calendar != "" {
		var err error
		if name, err = properName("calendar", calendar); err != nil {
			return nil, err
		}
	}
	feed, err := c.follow(nil, messages.CalendarSubject(name))
	if err != nil {
		return nil, err
	}
	return &CalendarFeed{feed}, nil
}

// Next waits for an update. An error that matches nats.ErrSlowConsumer says that
// some were dropped because too many were unread, and the feed goes on.
func (f *CalendarFeed) Next(ctx context.Context) (*messages.CalendarUpdate, error) {
	msg, err := f.feed.next(ctx)
	if err != nil {
		return nil, err
	}
	update := new(messages.CalendarUpdate)
	err = decode(msg.Data, update)
	if err != nil {
		return nil, fmt.Errorf("decode update: %w", err)
	}
	return update, nil
}

// Close ends the feed.
func (f *CalendarFeed) Close() { f.feed.close() }
