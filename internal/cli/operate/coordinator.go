package operate

import (
	"context"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/coordinator"
	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/health"
	"github.com/crosspool/crosspool/internal/host/market"
)

func coordinatorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "coordinator",
		Short: "Run a coordinator on a NATS server with JetStream",
		Long: `Run a coordinator, which plans and runs workflows across pools, and print a line
that starts with "ready" once it answers.

It keeps no state of its own, so any number may run at once. SIGTERM and Ctrl-C
finish the workflows under way and exit.`,
		Example: `  crosspool coordinator --server nats://127.0.0.1:4222
  crosspool coordinator --server nats://a:4222,nats://b:4222 --replicas 3 --nkey service.nk`,
		Args: cobra.NoArgs,
	}
	m := command.AddMemberFlags(cmd)
	m.Dashboard, cmd.Flags().Lookup("http").Usage = true, command.HTTPUsageWithDashboard
	start := func(ctx context.Context, nc *nats.Conn) (market.Service, health.Service, error) {
		c, err := coordinator.Start(ctx, nc, coordinator.Config{Replicas: m.Replicas, Logger: m.Log})
		if err != nil {
			return nil, health.Service{}, err
		}
		return c, health.Coordinator(c), nil
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return m.Run(cmd.Context(), "coordinator", "coordinator", start)
	}
	return cmd
}
