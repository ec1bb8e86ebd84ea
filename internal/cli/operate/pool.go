package operate

import (
	"context"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/health"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/poolnode"
)

func poolCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "pool NAME",
		Short: "Run one pool or calendar on a NATS server with JetStream",
		Long: `Run one pool or calendar of a market file on a NATS server with JetStream, and
print a line that starts with "ready" once it answers or stands by.

Any number of processes may run the same pool: one answers, and another takes
over when it stops. SIGTERM and Ctrl-C finish the requests under way and exit.`,
		Example: `  crosspool pool road --server nats://127.0.0.1:4222
  crosspool pool road --market market.yaml --server nats://a:4222,nats://b:4222 --replicas 3 --nkey service.nk`,
		Args: cobra.ExactArgs(1),
	}
	var path string
	cmd.Flags().StringVar(&path, "market", "", "market `FILE` (default: the built-in market)")
	existing := cmd.Flags().Bool("existing", false, "refuse to start if the pool has no journal; use it once the pool has begun")
	m := command.AddMemberFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		file, err := command.LoadMarket(cmd, path)
		if err != nil {
			return err
		}
		genesis, listed := file.Node(args[0])
		if !listed {
			names := marketfile.Names(file.Nodes())
			return command.Usagef("the market has no pool %q; it has %s", command.WithoutLogin(args[0]), strings.Join(names, ", ")).
				Try(strings.TrimSuffix("crosspool pool "+names[0]+" --market "+path, " --market "))
		}
		start := func(ctx context.Context, nc *nats.Conn) (market.Service, health.Service, error) {
			node, err := poolnode.Start(ctx, nc, poolnode.Config{
				Genesis: genesis, Existing: *existing, Replicas: m.Replicas, Accounts: file.HasAccounts(), HasKey: file.HasKey, Logger: m.Log,
			})
			if err != nil {
				return nil, health.Service{}, err
			}
			command.WarnUnlisted(m.Log, file)
			if file.HasAccounts() && !nc.AuthRequired() {
				m.Log.Warn("the market file has accounts, but the NATS server asks for no login, so anyone can act as any account; " +
					"give the server the output of `crosspool permissions`")
			}
			return node, health.Pool(node), nil
		}
		return m.Run(cmd.Context(), market.Title(&genesis), "pool="+genesis.Pool, start)
	}
	return cmd
}
