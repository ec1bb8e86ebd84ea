package look

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/client"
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
		Long: `Follow prices as they change, until interrupted.

With --json it prints every state that the pools publish, one a line, which is at
least one a second for each.`,
		Example: `  crosspool watch --count 4
  crosspool watch road rail --json --count 2`,
	}
	cmd.Flags().UintVar(&count, "count", 0, "stop after `N` lines")
	return command.ForClient(cmd, command.Reads, func(s *command.Session, args []string) error {
		pools, _, err := s.PoolsNamed(args)
		if err != nil {
			return err
		}
		for _, pool := range pools[:min(len(pools), len(args))] {
			if _, err := s.Client.State(s.Step(), pool); err != nil {
				return err
			}
		}
		feed, err := s.Client.SubscribePrices(args...)
		if err != nil {
			return err
		}
		defer feed.Close()
		w := watcher{Session: s, feed: feed, seen: map[string]sighting{}}
		for (count == 0 || w.lines < count) && err == nil && s.Out.Err == nil {
			err = w.next()
		}
		if cmd.Context().Err() != nil {
			return nil
		}
		return err
	})
}

type watcher struct {
	*command.Session
	feed  *client.PriceFeed
	seen  map[string]sighting
	lines uint
}

type sighting struct {
	seq uint64
	at  time.Time
}

// next prints the next state if it is news, and tells of pools that went quiet.
func (w *watcher) next() error {
	ctx, cancel := context.WithTimeout(w.Cmd.Context(), time.Second)
	defer cancel()
	state, err := w.feed.Next(ctx)
	if err == nil {
		if before, seen := w.seen[state.Pool]; w.JSON || !seen || before.seq != state.Seq {
			command.Show(w.Session, state, func(out io.Writer) { printPriceLine(out, state) })
			w.lines++
		}
		w.seen[state.Pool] = sighting{state.Seq, time.Now()}
	} else if !errors.Is(err, context.DeadlineExceeded) {
		return err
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

func printPriceLine(w io.Writer, state *messages.State) {
	status := ""
	if state.Status != messages.StatusOpen {
		status = ", " + string(state.Status)
	}
	fmt.Fprintf(w, "%s  %-10s %s  (in %s, seq %d%s)\n",
		state.Time.UTC().Format(time.TimeOnly), state.Pool, command.PricesText(state), state.Quote, state.Seq, status)
}
