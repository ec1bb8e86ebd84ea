package look

import (
	"fmt"
	"io"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/statement"
	"github.com/crosspool/crosspool/messages"
)

func historyCommand() *cobra.Command {
	var page messages.HistoryRequest
	var all bool
	cmd := &cobra.Command{
		Use:   "history POOL",
		Short: "List an account's receipts in a pool, oldest first",
		Long: `List an account's receipts in a pool, oldest first, with the transfers and
refunds that it received. With --id it finds those of one request.

A TIME is ` + command.TimeFormats + ".",
		Example: `  crosspool history charging
  crosspool history road --from 1h --all`,
		Args: cobra.ExactArgs(1),
	}
	flags := cmd.Flags()
	flags.Uint64Var(&page.After, "after", 0, "start after this `SEQ`")
	flags.Var((*command.TimeFlag)(&page.From), "from", "start at this `TIME`")
	flags.IntVar(&page.Limit, "limit", 100, "`N` receipts a page, up to 1000")
	flags.BoolVar(&all, "all", false, "print every page")
	command.ForClient(command.AlsoForCalendars(cmd), command.Reads, func(s *command.Session, args []string) error {
		page.ID = s.ID
		if err := command.CheckRequest(&page); err != nil {
			return err
		}
		pools, _, err := s.PoolsNamed(args)
		if err != nil {
			return err
		}
		return listHistory(s, pools[0], page, all)
	})
	id := flags.Lookup("id")
	id.Hidden, id.Usage = false, "find the receipts of the request with this `ID`"
	return cmd
}

func listHistory(s *command.Session, pool string, page messages.HistoryRequest, all bool) error {
	// end keeps an account that trades faster than this reads from making it endless.
	for end := uint64(0); s.Out.Err == nil; {
		history, err := s.Client.History(s.Step(), pool, page)
		if err != nil {
			return err
		}
		command.Show(s, history, func(w io.Writer) { printHistory(w, s.Account, history.Receipts) })
		if end == 0 {
			end = history.Seq
		}
		if history.Next == 0 || history.Next >= end {
			break
		}
		if page.After = history.Next; !all {
			s.Notef("there is more: go on with --after %d, or use --all", history.Next)
			break
		}
	}
	return nil
}

func printHistory(w io.Writer, account string, receipts []messages.Receipt) {
	if len(receipts) == 0 {
		fmt.Fprintln(w, "No receipts for", account)
	}
	table := command.NewTable("#SEQ", "TIME (UTC)", "OP", "CHANGE", "WITH", "ID", "REF")
	for i := range receipts {
		m := statement.MovementOf(&receipts[i], account)
		table.Add(strconv.FormatUint(m.Seq, 10), command.ClockText(m.Time), string(m.Op), changeText(&m), m.Counterparty, m.ID, m.Ref)
	}
	table.Print(w, "")
}

// changeText shows what the account did as an issuer, where its own balances did not change.
func changeText(m *messages.Movement) string {
	switch change := command.AssetsOf(m.Change); {
	case len(m.Adjusted) > 0:
		return "reserves " + command.ListAmounts(m.Adjusted, command.SignedAmount)
	case len(m.Issued) > 0 && len(change) == 0:
		return "issued " + command.ListAmounts(m.Issued, command.ShortAmount)
	default:
		return command.ListAmounts(change, command.SignedAmount)
	}
}
