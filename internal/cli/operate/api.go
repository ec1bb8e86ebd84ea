package operate

import (
	"context"
	"errors"
	"os"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/health"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver"
)

// apiDaemon is the HTTP API beside a market that runs elsewhere.
type apiDaemon struct {
	*command.Daemon
	*command.APIPort
	connection   *command.Connection
	path, listen string
	tls          natsserver.TLS
}

func apiCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "api",
		Short: "Run the HTTP API beside a market",
		Long: `Run the HTTP API and its dashboard for a market on a NATS server, and print a line
that starts with "ready" once it listens. It keeps no state, so any number may run.

In a market with accounts it needs the market file, for the tokens, and a
gateway's key; see "crosspool permissions". SIGHUP reads the tokens and the TLS
files again. SIGTERM and Ctrl-C finish the requests under way and exit.`,
		Example: `  crosspool api --server nats://127.0.0.1:4222
  crosspool api --market market.yaml --nkey gateway.nk --listen 0.0.0.0:8443 --tls-cert cert.pem --tls-key key.pem`,
		Args: cobra.NoArgs,
	}
	d := &apiDaemon{}
	flags := cmd.Flags()
	flags.StringVar(&d.path, "market", "", "market `FILE` with the tokens (default: an open market)")
	flags.StringVar(&d.listen, "listen", command.DefaultAPI, "`HOST:PORT` for the API; no host means loopback, and port 0 any free one")
	flags.StringVar(&d.tls.Cert, "tls-cert", "", "certificate `FILE`; the API then speaks only HTTPS")
	flags.StringVar(&d.tls.Key, "tls-key", "", "the certificate's key `FILE`")
	flags.StringVar(&d.tls.ClientCA, "tls-client-ca", "", "require of callers a certificate signed by the authority in `FILE`")
	d.Daemon = command.AddDaemonFlags(cmd, command.HTTPOff)
	d.connection = command.AddConnectionFlags(cmd)
	flags.Lookup("inbox-prefix").Hidden = true
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return d.run(cmd.Context()) }
	return cmd
}

func (d *apiDaemon) run(ctx context.Context) error {
	hangups, stop := command.Hangups()
	defer stop()

	if err := d.Check(); err != nil {
		return err
	}
	if d.Cmd.Flags().Changed("inbox-prefix") {
		return command.Usagef("--inbox-prefix does not apply to the API, whose replies come under each account's own")
	}
	file, err := command.LoadMarket(d.Cmd, d.path)
	if err != nil {
		return err
	}
	if d.APIPort, err = command.ListenForAPI("--listen", d.listen, file, d.tls, d.Log); err != nil {
		return err
	}
	defer d.Close()
	if err := d.Listen(); err != nil {
		return err
	}
	defer d.Ops.Close()
	natsURL, err := d.findServer(file)
	if err != nil {
		return err
	}
	if err := d.Start(d.connection.Connect, natsURL, file); err != nil {
		return err
	}
	d.Ops.Watch(d.health())
	go d.reloadOn(ctx, hangups)
	return d.Serve(ctx, d, natsURL, "api="+d.URL())
}

// findServer refuses to lend a login to every local process, as an open API would.
func (d *apiDaemon) findServer(file *marketfile.Market) (natsURL string, err error) {
	nc, err := d.connection.Connect()
	if err != nil {
		return "", err
	}
	defer nc.Close()
	if nc.AuthRequired() && !file.HasAccounts() {
		return "", errors.New("the NATS server needs a login, so the API needs one too; give --market a file with accounts and their tokens")
	}
	return command.WithoutLogin(nc.ConnectedUrl()), nil
}

func (d *apiDaemon) health() health.Service {
	return health.Service{
		Name: "api",
		Status: func() (string, bool) {
			if d.API.Connected() {
				return "serving", true
			}
			return "disconnected", false
		},
		Metrics: prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "crosspool_api_connections", Help: "Open connections to the API."},
			func() float64 { return float64(d.Connections()) }),
	}
}

func (d *apiDaemon) reloadOn(ctx context.Context, hangups <-chan os.Signal) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-hangups:
		}
		file, err := command.LoadMarket(d.Cmd, d.path)
		if err == nil {
			err = d.Reload(file)
		}
		if err != nil {
			d.Log.Error("reload failed; the old tokens stay in force", "error", err)
			continue
		}
		d.Log.Info("reloaded", "tokens", len(file.Tokens))
	}
}

// Done is never closed: the API waits for a market that is away.
func (*apiDaemon) Done() <-chan struct{} { return nil }

// Err is nil, since the API never stops by itself.
func (*apiDaemon) Err() error { return nil }
