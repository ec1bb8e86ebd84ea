package look

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

// quietAfter is three of a pool's heartbeats.
const quietAfter = 3 * time.Second

func watchCommand() *cobra.Command {
	var count uint
	cmd := &cobra.Command{
		Use:   "watch [POOL...]",
		Short: "Follow prices as they change",
		Long: `Follow prices as they change, until interrupted. A calendar's line sums up the
slots that changed.

With --json it prints every state that the pools publish, one a line, which is at
least one a second for each.`,
		Example: `  crosspool watch --count 4
  crosspool watch road rail --json --count 2`,
	}
	cmd.Flags().UintVar(&count, "count", 0, "stop after `N` lines")
	return command.ForClient(command.AlsoForCalendars(cmd), command.Reads, func(s *command.Session, args []string) error {
		pools, _, err := s.PoolsNamed(args)
		if err != nil {
			return err
		}
		w := watcher{Session: s, updates: make(chan update), seen: map[string]sighting{}}
		ctx, stop := context.WithCancel(cmd.Context())
		defer stop()
		if err := w.follow(ctx, pools[:min(len(pools), len(args))]); err != nil {
			return err
		}
		for (count == 0 || w.lines < count) && err == nil && s.Out.Err == nil {
			err = w.next(ctx)
		}
		if cmd.Context().Err() != nil {
			return nil
		}
		return err
	})
}

type watcher struct {
	*command.Session
	updates chan update
	seen    map[string]sighting
	lines   uint
}

// update is a heartbeat, or why a feed has ended. A pool's has no slots.
type update struct {
	*messages.CalendarUpdate
	err error
}

type sighting struct {
	seq uint64
	at  time.Time
}

// follow sends the heartbeats of the pools and calendars named, or of all, to
// w.updates until ctx ends.
func (w *watcher) follow(ctx context.Context, names []string) error {
	var pools, calendars []string
	for _, name := range names {
		state, err := w.Client.State(w.Step(), name)
		switch {
		case err != nil:
			return err
		case state.Calendar != nil:
			calendars = append(calendars, name)
		default:
			pools = append(pools, name)
		}
	}
	if len(names) == 0 || pools != nil {
		feed, err := w.Client.SubscribePrices(pools...)
		if err != nil {
			return err
		}
		go w.forward(ctx, feed.Close, func(ctx context.Context) (*messages.CalendarUpdate, error) {
			state, err := feed.Next(ctx)
			if err != nil {
				return nil, err
			}
			return &messages.CalendarUpdate{State: *state}, nil
		})
	}
	if len(names) == 0 {
		calendars = []string{""} // every one
	}
	for _, name := range calendars {
		feed, err := w.Client.SubscribeCalendar(name)
		if err != nil {
			return err
		}
		go w.forward(ctx, feed.Close, feed.Next)
	}
	return nil
}

func (w *watcher) forward(ctx context.Context, closeFeed func(), next func(context.Context) (*messages.CalendarUpdate, error)) {
	defer closeFeed()
	for {
		heartbeat, err := next(ctx)
		select {
		case w.updates <- update{heartbeat, err}:
		case <-ctx.Done():
			return
		}
	}
}

// next prints the next heartbeat if it is news, and tells of nodes that went quiet.
func (w *watcher) next(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case u := <-w.updates:
		if u.err != nil {
			return u.err
		}
		w.show(u.CalendarUpdate)
	case <-time.After(time.Second):
	}
	if err := w.CheckLogin(); err != nil {
		return err
	}
	for pool, last := range w.seen {
		if time.Since(last.at) > quietAfter {
			w.Notef("%s has gone quiet; still listening", pool)
			delete(w.seen, pool)
		}
	}
	return nil
}

func (w *watcher) show(u *messages.CalendarUpdate) {
	before, seen := w.seen[u.Pool]
	w.seen[u.Pool] = sighting{u.Seq, time.Now()}
	isNews := !seen || before.seq != u.Seq || len(u.Slots) > 0
	if !isNews && !w.JSON {
		return
	}
	w.lines++
	if u.Calendar == nil {
		command.Show(w.Session, &u.State, func(out io.Writer) { printLine(out, &u.State, command.PricesText(&u.State)) })
	} else {
		command.Show(w.Session, u, func(out io.Writer) { printLine(out, &u.State, changesText(u)) })
	}
}

// changesText sums up the slots that changed.
func changesText(u *messages.CalendarUpdate) string {
	c := command.CalendarOf(&u.State)
	if len(u.Slots) == 0 {
		return command.ShortAmount(u.Tokens[0].Reserve) + " with bookings"
	}
	var booked, capacity messages.Amount
	dearest := u.Slots[0].Price
	for _, slot := range u.Slots {
		booked, capacity = booked.Add(slot.Booked), capacity.Add(slot.Capacity)
		if slot.Price.Float64() > dearest.Float64() {
			dearest = slot.Price
		}
	}
	return fmt.Sprintf("changed %s %s: %s of %s booked, at up to %s", c.Span(u.Slots[0].Start, c.End(u.Slots[len(u.Slots)-1].Start)), c.Zone,
		command.ShortAmount(booked), c.Quantity(capacity), command.ShortFigure(dearest))
}

func printLine(w io.Writer, state *messages.State, news string) {
	status := ""
	if state.Status != messages.StatusOpen {
		status = ", " + string(state.Status)
	}
	fmt.Fprintf(w, "%s  %-10s %s  (in %s, seq %d%s)\n",
		state.Time.UTC().Format(time.TimeOnly), state.Pool, news, state.Quote, state.Seq, status)
}
