package operate

import (
	"cmp"
	"context"
	"errors"
	"os"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/gateway/chargers"
	"github.com/crosspool/crosspool/messages"
)

// defaultBridgeHTTP is the port after the chargers'.
const defaultBridgeHTTP = "127.0.0.1:9001"

// bridging holds the flags of chargers.
type bridging struct {
	*command.Daemon
	bridge     command.Bridge
	connection *command.Connection
	account    string
}

func chargersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "chargers FILE",
		Short: "Turn a calendar's bookings into chargers' limits, and their readings into deliveries",
		Long: `Run the bridge between a calendar and the chargers in FILE, and print a line that
starts with "ready" once they can connect, by OCPP 1.6J, to ws://HOST:PORT/NAME.

It acts as the calendar's meter. Keep its data folder: that holds the sessions
under way. SIGHUP reads FILE and the TLS files again. After SIGTERM or Ctrl-C the
chargers keep to the limits that they have.`,
		Example: `  crosspool chargers simulate examples/chargers/depot.yaml
  crosspool chargers depot.yaml
  crosspool chargers depot.yaml --listen 0.0.0.0:9000 --tls-cert cert.pem --tls-key key.pem --account bridge --nkey bridge.nk`,
		Args: cobra.ExactArgs(1),
	}
	b, flags := &bridging{}, cmd.Flags()
	flags.StringVar(&b.bridge.Listen, "listen", command.DefaultChargers, "`HOST:PORT` for the chargers; no host means loopback, and port 0 any free one")
	flags.StringVar(&b.bridge.DataDir, "data", command.DefaultData, "`DIR` that keeps the sessions")
	flags.StringVar(&b.bridge.TLS.Cert, "tls-cert", "", "certificate `FILE`; every charger must then use TLS")
	flags.StringVar(&b.bridge.TLS.Key, "tls-key", "", "the certificate's key `FILE`")
	flags.StringVar(&b.account, "account", "", "the meter's `ACCOUNT`, in a market with accounts ($CROSSPOOL_ACCOUNT)")
	b.Daemon = command.AddDaemonFlags(cmd, defaultBridgeHTTP)
	flags.Lookup("http").Usage = "`HOST:PORT` for the status, /healthz, /readyz and /metrics, or off"
	b.connection = command.AddConnectionFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		b.bridge.Path = args[0]
		return command.StartFailure(cmd.Context(), b.run(cmd.Context()))
	}
	cmd.AddCommand(chargersStatusCommand(), chargersSimulateCommand())
	return cmd
}

func (b *bridging) run(ctx context.Context) error {
	hangups, stop := command.Hangups()
	defer stop()
	err := cmp.Or(b.Check(), b.bridge.Prepare("--listen"))
	if err != nil {
		return err
	}
	err = b.Listen()
	if err != nil {
		return err
	}
	defer b.Ops.Close()
	nc, err := b.connection.Connect()
	if err != nil {
		return err
	}
	defer nc.Close()
	starting, cancel := context.WithTimeout(ctx, b.connection.Timeout)
	defer cancel()
	meter, err := b.meter(starting, nc)
	if errors.Is(err, messages.ErrNotPermitted) {
		return &command.ExitError{Code: command.ExitFailed, Err: err, Advice: "name the key's account with --account"}
	} else if err != nil {
		return err
	}
	bridge, err := b.bridge.Start(starting, b.Daemon, meter, hangups)
	if err != nil {
		return err
	}
	return b.Serve(ctx, bridge, command.WithoutLogin(nc.ConnectedUrl()), "chargers="+bridge.URL())
}

// meter returns a client for the account that was named, or else the calendar's meter.
func (b *bridging) meter(ctx context.Context, nc *nats.Conn) (*client.Client, error) {
	account := cmp.Or(b.account, os.Getenv("CROSSPOOL_ACCOUNT"))
	named, err := client.New(nc, account)
	if err != nil || account != "" {
		return named, err
	}
	defer named.Close()
	terms, err := chargers.Terms(ctx, named, b.bridge.Settings.File.Calendar)
	if err != nil {
		return nil, err
	}
	return client.New(nc, terms.Meter)
}
