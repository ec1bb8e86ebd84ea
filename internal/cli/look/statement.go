package look

import (
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/statement"
	"github.com/crosspool/crosspool/messages"
)

func statementCommand() *cobra.Command {
	var period messages.Period
	cmd := &cobra.Command{
		Use:   "statement [POOL...]",
		Short: "Write an account's balances, movements and fees for a period",
		Long: `Write an account's opening balances, movements, fees and closing balances for a
period, as CSV or JSON. Each pool's part ends with the hash of its journal, by
which "crosspool audit --seal" can check it. With no POOL it covers every pool
and calendar.`,
		Example: `  crosspool statement charging
  crosspool statement --from 2026-12-01 --to 2027-01-01 > december.csv
  crosspool statement road --from 7d --json`,
	}
	command.AddPeriodFlags(cmd, &period.From, &period.To, "the pool's start")
	return command.ForClient(command.AlsoForCalendars(cmd), command.Reads, func(s *command.Session, args []string) error {
		if !period.To.IsZero() && !period.From.Before(period.To) {
			return command.Usagef("--from must be before --to, which the period does not include")
		}
		pools, away, err := s.PoolsNamed(args)
		if err != nil {
			return err
		}
		if len(away) > 0 {
			return messages.ErrUnavailable.Errorf("no answer from %s; name the pools to leave it out", strings.Join(away, ", "))
		}
		all := statement.File{OK: true}
		for _, pool := range pools {
			one, err := statement.Build(func(page messages.HistoryRequest) (*messages.History, error) {
				// Not client.Statement, because --timeout is for each answer.
				return s.Client.History(s.Step(), pool, page)
			}, pool, s.Account, period)
			if err != nil {
				return err
			}
			all.Statements = append(all.Statements, one)
		}
		command.Show(s, &all, func(w io.Writer) { err = statement.WriteCSV(w, all.Statements) })
		return err
	})
}
