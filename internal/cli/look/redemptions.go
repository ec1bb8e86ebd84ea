package look

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/values/sleep"
	"github.com/crosspool/crosspool/messages"
)

func redemptionsCommand() *cobra.Command {
	var r redemptionReader
	cmd := &cobra.Command{
		Use:   "redemptions POOL",
		Short: "List or follow the redemptions of the tokens that you issue",
		Long: `List the redemptions, in a pool or a calendar, of the tokens that the account
issues, oldest first. They are what it must deliver.

With --follow it then prints each new one until interrupted, and waits through a
restart of the market. To resume with no gap and no repeat, give --after the last
SEQ that you dealt with. With --json, --follow prints one receipt a line.`,
		Example: `  crosspool redemptions charging --account charger
  crosspool redemptions charging --account charger --all --json`,
		Args: cobra.ExactArgs(1),
	}
	flags := cmd.Flags()
	flags.Uint64Var(&r.page.After, "after", 0, "start after this `SEQ`")
	flags.IntVar(&r.page.Limit, "limit", 100, "`N` receipts a page, up to 1000")
	flags.BoolVar(&r.all, "all", false, "print every page")
	follow := flags.BoolP("follow", "f", false, "print all, and then each new one")
	flags.UintVar(&r.count, "count", 0, "with --follow, stop after `N` receipts")
	return command.ForClient(cmd, command.Reads, func(s *command.Session, args []string) error {
		if err := command.CheckRequest(&r.page); err != nil {
			return err
		}
		if r.count > 0 && !*follow {
			return command.Usagef("--count needs --follow")
		}
		pools, _, err := s.PoolsNamed(args)
		if err != nil {
			return err
		}
		r.Session, r.pool = s, pools[0]
		first, err := r.next()
		if err != nil {
			return err
		}
		if len(first.Outstanding) == 0 {
			return messages.ErrNotPermitted.Errorf("%s issues no token of %s; name the issuer with --account", s.Account, r.pool)
		}
		if *follow {
			return r.follow(first)
		}
		return r.list(first)
	})
}

type redemptionReader struct {
	*command.Session
	pool string
	// page is the next to ask for.
	page  messages.RedemptionsRequest
	all   bool
	count uint
}

func (r *redemptionReader) next() (*messages.Redemptions, error) {
	ctx, cancel := r.Request()
	defer cancel()
	page, err := r.Client.Redemptions(ctx, r.pool, r.page)
	switch {
	case err != nil:
		return nil, err
	case page.Seq < r.page.After:
		return nil, fmt.Errorf("%s is only at seq %d, not yet at %d; after a restore from a backup, go on with --after %[2]d", r.pool, page.Seq, r.page.After)
	case page.Next != 0:
		r.page.After = page.Next
	default:
		r.page.After = page.Seq
	}
	return page, nil
}

func (r *redemptionReader) list(page *messages.Redemptions) (err error) {
	// end keeps a pool that redeems faster than this reads from making it endless.
	for end := page.Seq; err == nil && r.Out.Err == nil; page, err = r.next() {
		done := page.Next == 0 || page.Next >= end
		command.Show(r.Session, page, func(w io.Writer) { printRedemptions(w, page, done || !r.all) })
		if done {
			break
		}
		if !r.all {
			r.Notef("there is more: go on with --after %d, or use --all", page.Next)
			break
		}
	}
	return err
}

func printRedemptions(w io.Writer, page *messages.Redemptions, last bool) {
	if len(page.Receipts) == 0 {
		fmt.Fprintln(w, "No redemptions")
	}
	table := command.NewTable("#SEQ", "TIME (UTC)", "BY", "REDEEMED", "ID", "REF")
	for i := range page.Receipts {
		table.Add(redemptionCells(&page.Receipts[i])...)
	}
	table.Print(w, "")
	if last {
		for _, token := range slices.Sorted(maps.Keys(page.Outstanding)) {
			fmt.Fprintf(w, "Outstanding in %s: %s %s\n", page.Pool, page.Outstanding[token], token)
		}
	}
}

// redemptionCells has every decimal place, since that is what must be delivered.
func redemptionCells(r *messages.Receipt) []string {
	return []string{
		strconv.FormatUint(r.Seq, 10), command.ClockText(r.Time), r.Account, command.ListAmounts(r.Amounts, messages.Amount.String), r.ID, r.Ref,
	}
}

// followEvery is how often a follower asks. It asks, rather than subscribes, so that
// nothing can be lost while it is not connected.
const followEvery = 200 * time.Millisecond

func (r *redemptionReader) follow(page *messages.Redemptions) (err error) {
	for printed := uint(0); err == nil && r.Out.Err == nil; page, err = r.await(page.Next == 0) {
		for _, receipt := range page.Receipts {
			command.Show(r.Session, &receipt, func(w io.Writer) {
				fmt.Fprintln(w, command.Printable(strings.TrimSpace(strings.Join(redemptionCells(&receipt), "  "))))
			})
			printed++
			if printed == r.count {
				return nil
			}
		}
	}
	if r.Cmd.Context().Err() != nil {
		r.Notef("to go on from here, use --after %d", r.page.After)
		return nil
	}
	return err
}

// await returns the next page, however long the pool is away.
func (r *redemptionReader) await(caughtUp bool) (*messages.Redemptions, error) {
	for told := false; ; told = true {
		if caughtUp || told {
			if err := errors.Join(sleep.For(r.Cmd.Context(), followEvery), r.CheckLogin()); err != nil {
				return nil, err
			}
		}
		page, err := r.next()
		away := errors.Is(err, messages.ErrUnavailable) || errors.Is(err, messages.ErrOverloaded)
		if !away || r.Cmd.Context().Err() != nil {
			return page, err
		}
		if !told {
			r.Notef("%s does not answer; still asking", r.pool)
		}
	}
}
