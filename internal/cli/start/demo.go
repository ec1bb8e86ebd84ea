package start

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/tools/audit"
)

func demoCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "demo",
		Short: "Trade and book on a throw-away market, then exit",
		Long: `Trade and book on a throw-away market, then exit.

It runs the paper's four workflows, books a trip, and refunds a power cut.
It needs no set-up: the market lives on a free loopback port and in a temporary
folder, and both are gone afterwards.`,
		Example: `  crosspool demo`,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runDemo(cmd.Context(), &command.CheckedWriter{W: cmd.OutOrStdout()})
		},
	}
}

func runDemo(ctx context.Context, out *command.CheckedWriter) (err error) {
	dir, err := os.MkdirTemp("", "crosspool-demo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	m, err := market.Start(ctx, market.Options{DataDir: dir})
	if err != nil {
		return fmt.Errorf("start the market: %w", err)
	}
	defer func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
		defer cancel()
		err = errors.Join(err, m.Stop(ctx))
	}()

	story := demoStory{out: out}
	if story.fleet, err = client.Connect(m.URL(), "fleet"); err != nil {
		return err
	}
	defer story.fleet.Close()
	if story.charger, err = client.Connect(m.URL(), "charger"); err != nil {
		return err
	}
	defer story.charger.Close()
	if err := story.tell(ctx); err != nil {
		return err
	}
	if err := auditDemo(ctx, m, story); err != nil {
		return err
	}
	fmt.Fprint(out, "\nTo trade yourself, run `crosspool serve`, and in another terminal the commands above.\n")
	return out.Err
}

func auditDemo(ctx context.Context, m *market.Market, story demoStory) error {
	story.heading("The audit", "It replays each journal from the start and recomputes every result.")
	nc, err := m.Connect()
	if err != nil {
		return err
	}
	defer nc.Close()
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	report, err := audit.Run(ctx, js)
	if err != nil {
		return fmt.Errorf("audit: %w", err)
	}
	story.indented(report.String())
	return nil
}
