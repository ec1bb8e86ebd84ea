package operate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/values/sleep"
)

func auditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "Recompute a market's whole history, and add up every token",
		Long: `Replay every pool's journal from its first record. The audit checks the chain of
hashes, computes every result again, checks that no trade lowered the value of a
share, that every workflow happened in all its pools or none, and that each
token adds up across pools.

With --seal it also checks that the history up to a seal is unchanged, and can
check the seal's signature, its anchor on a chain, and statements against it.

The market may be running; nothing is changed. A market that fails exits with 1
and names the first bad record. With accounts, give an operator's key.`,
		Example: `  crosspool audit
  crosspool audit --server nats://127.0.0.1:4222 --nkey operator.nk --json
  crosspool audit --seal december.seal --statement december.csv`,
		Args: cobra.NoArgs,
	}
	asJSON := cmd.Flags().Bool("json", false, "print the report as JSON, with exact amounts")
	against := addSealFlags(cmd)
	conn := command.AddConnectionFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		err := against.load(cmd)
		if err != nil {
			return err
		}
		return withStorage(cmd.Context(), conn, func(ctx context.Context, js jetstream.JetStream) error {
			report, err := audit.Run(ctx, js)
			found := findings{Report: report}
			if err == nil && against.seal != nil {
				found.Seal, err = against.run(ctx, js, &report, conn.Timeout)
			}
			if err != nil {
				fault, _ := errors.AsType[*audit.Fault](err)
				found = findings{Report: audit.Report{Fault: fault}}
			}
			found.print(cmd.OutOrStdout(), *asJSON)
			return err
		})
	}
	return cmd
}

// findings is an audit's report, with what it found of a seal.
type findings struct {
	audit.Report
	Seal *sealSummary `json:"seal,omitzero"`
}

func (f *findings) print(w io.Writer, asJSON bool) {
	switch {
	case asJSON && (f.OK || f.Fault != nil):
		fmt.Fprintf(w, "%s\n", codec.JSON(f))
	case f.OK:
		fmt.Fprintln(w, f.Report)
		if f.Seal != nil {
			fmt.Fprintf(w, "\nThe history extends the seal of %s UTC.\n", command.ClockText(f.Seal.Taken))
			f.Seal.print(w)
		}
	}
}

// withStorage runs a job of any length on a server's JetStream. The stores wait
// for a lost server for ever, so the job is ended once it has been gone for --timeout.
func withStorage(ctx context.Context, conn *command.Connection, job func(context.Context, jetstream.JetStream) error) error {
	nc, err := conn.Connect(nats.PingInterval(time.Second), nats.MaxPingsOutstanding(5))
	if err != nil {
		return err
	}
	defer nc.Close()
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	gone := fmt.Errorf("the server at %s has been gone for %s", command.WithoutLogin(conn.Server), conn.Timeout)
	go func() {
		for seen := time.Now(); sleep.For(ctx, 100*time.Millisecond) == nil; {
			if nc.IsConnected() {
				seen = time.Now()
			} else if time.Since(seen) > conn.Timeout {
				cancel(gone)
			}
		}
	}()
	if err = job(ctx, js); errors.Is(err, context.Canceled) && errors.Is(context.Cause(ctx), gone) {
		return gone
	}
	return err
}
