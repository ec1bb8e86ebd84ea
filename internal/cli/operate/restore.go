package operate

import (
	"context"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/tools/backup"
)

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore FILE (--data DIR | --server URL)",
		Short: "Rebuild a market from a backup",
		Long: `Rebuild a market from a backup: in a data folder for serve, or on a NATS server
or cluster for pool nodes and coordinators. Then start it with the market file
that it had.

FILE is checked before anything is written. A target that holds or runs a market
is refused. After an interruption no pool starts until the same restore has been
run again to its end.`,
		Example: `  crosspool restore market.backup --data crosspool-data
  crosspool restore market.backup --server nats://127.0.0.1:4222 --replicas 3 --nkey operator.nk`,
		Args: cobra.ExactArgs(1),
	}
	flags := cmd.Flags()
	dir := flags.String("data", "", "`DIR` for serve to keep the journals in")
	replicas := flags.Int("replicas", 1, "with --server, keep the data on `N` servers")
	asJSON := flags.Bool("json", false, "describe the backup as JSON")
	conn := command.AddConnectionFlags(cmd)
	flags.Lookup("server").DefValue = ""
	flags.Lookup("server").Usage = "NATS server `URL`s, separated by commas"
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		// The default server, or that of $NATS_URL, is more likely the old market's than the target.
		switch {
		case (*dir != "") == flags.Changed("server"):
			return command.Usagef("restore needs either --data or --server")
		case *dir != "" && flags.Changed("replicas"):
			return command.Usagef("--replicas goes with --server; a data folder is one server's")
		case *replicas < 1 || *replicas > 5:
			return command.Usagef("--replicas must be 1 to 5")
		}
		file, err := backup.Open(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		defer file.Close() //nolint:errcheck // It was only read.
		target := *dir
		if target != "" {
			err = file.RestoreFolder(cmd.Context(), target)
		} else {
			target = command.WithoutLogin(conn.Server)
			err = withStorage(cmd.Context(), conn, func(ctx context.Context, js jetstream.JetStream) error {
				return file.Restore(ctx, js, *replicas)
			})
		}
		if err == nil {
			printBackup(cmd.OutOrStdout(), &file.Summary, *asJSON, "Restored to "+target)
		}
		return err
	}
	return cmd
}
