package operate

import (
	"context"
	"fmt"
	"io"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/tools/backup"
)

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy a running market's journals to one file",
		Long: `Copy every pool's journal to FILE while the market runs. The backup has all that
was acknowledged before it began, and no half workflow.

FILE gets mode 0600, and appears only once it is whole. It may replace an earlier
backup, unless the market has lost a journal, and no other kind of file. The market
file and keys are not in it. With accounts, give an operator's key.`,
		Example: `  crosspool backup market.backup
  crosspool backup market.backup --server nats://127.0.0.1:4222 --nkey operator.nk`,
		Args: cobra.ExactArgs(1),
	}
	asJSON := cmd.Flags().Bool("json", false, "describe the backup as JSON")
	conn := command.AddConnectionFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if args[0] == "" || args[0] == "-" {
			return command.Usagef("backup needs the name of a file, which it reads back after writing")
		}
		return withStorage(cmd.Context(), conn, func(ctx context.Context, js jetstream.JetStream) error {
			summary, err := backup.Save(ctx, js, args[0])
			if err != nil {
				return err
			}
			printBackup(cmd.OutOrStdout(), &summary, *asJSON, fmt.Sprintf("Saved %s, %d bytes", args[0], summary.Bytes))
			for _, name := range summary.Lost {
				fmt.Fprintf(cmd.ErrOrStderr(), "Warning: the market has lost the journal of %s, so keep your earlier backups.\n", name)
			}
			return nil
		})
	}
	return cmd
}

func printBackup(w io.Writer, summary *backup.Summary, asJSON bool, done string) {
	if asJSON {
		fmt.Fprintf(w, "%s\n", codec.JSON(summary))
		return
	}
	fmt.Fprintf(w, "%s: the market as of %s UTC.\n", command.Printable(done), command.ClockText(summary.Taken))
	for _, p := range summary.Pools {
		fmt.Fprintf(w, "  %s up to record %d, hash %.16s\n", p.Pool, p.Records, p.Hash)
	}
}
