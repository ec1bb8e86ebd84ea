package command

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/host/health"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/natsserver"
)

const (
	// HTTPOff is the value of --http that opens no port.
	HTTPOff = "off"
	// DefaultHTTP is where serve listens for HTTP.
	DefaultHTTP = "127.0.0.1:8080"
	// drainTimeout is within the 30 s that Kubernetes allows by default.
	drainTimeout = 20 * time.Second
)

// Daemon is what serve, pool and coordinator share: logs, the HTTP port, the
// ready line and the draining.
type Daemon struct {
	Cmd                       *cobra.Command
	HTTP, logFormat, logLevel string

	Log *slog.Logger   // set by check
	Ops *health.Server // set by listen
	// HTTPMoved is set if the default HTTP port was busy.
	HTTPMoved bool
}

// AddDaemonFlags gives a command the flags for logs, and --http with this default.
func AddDaemonFlags(cmd *cobra.Command, http string) *Daemon {
	d := &Daemon{Cmd: cmd}
	flags := cmd.Flags()
	flags.StringVar(&d.HTTP, "http", http, "`HOST:PORT` for /healthz, /readyz and /metrics, or off")
	flags.StringVar(&d.logFormat, "log-format", "text", "`FORMAT` of the logs on standard error: text or json")
	flags.StringVar(&d.logLevel, "log-level", "info", "lowest `LEVEL` to log: debug, info, warn or error")
	return d
}

// Check reads the flags, and sets up the logs and the pace of collections.
func (d *Daemon) Check() error {
	PaceCollections()
	if _, err := natsserver.Address(d.HTTP); d.HTTP == "" || err != nil && d.HTTP != HTTPOff {
		return Usagef("--http takes HOST:PORT, such as %s, or off", DefaultHTTP)
	}
	var level slog.Level
	if level.UnmarshalText([]byte(d.logLevel)) != nil {
		return Usagef("--log-level is debug, info, warn or error, not %q", d.logLevel)
	}
	switch options := (&slog.HandlerOptions{Level: level}); d.logFormat {
	case "text":
		d.Log = slog.New(slog.NewTextHandler(d.Cmd.ErrOrStderr(), options))
	case "json":
		d.Log = slog.New(slog.NewJSONHandler(d.Cmd.ErrOrStderr(), options))
	default:
		return Usagef("--log-format is text or json, not %q", d.logFormat)
	}
	return nil
}

// Listen opens the HTTP port, unless it is off. The caller closes d.ops.
func (d *Daemon) Listen() error {
	if d.Ops = health.New(d.Log); d.HTTP == HTTPOff {
		return nil
	}
	address, err := natsserver.Address(d.HTTP)
	if err != nil {
		return err
	}
	err = d.Ops.Listen(address)
	if d.HTTPMoved = errors.Is(err, health.ErrPortInUse) && !d.Cmd.Flags().Changed("http"); d.HTTPMoved {
		return d.Ops.Listen("127.0.0.1:0")
	}
	return err
}

// StartFailure is nil if the start ended because the process was told to stop.
func StartFailure(ctx context.Context, err error) error {
	if ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, context.Cause(ctx))) {
		return nil
	}
	return err
}

// Serve prints the ready line, waits until ctx ends or the service stops by
// itself, and drains it.
func (d *Daemon) Serve(ctx context.Context, service market.Service, natsURL, role string) error {
	if d.HTTPMoved {
		d.Log.Warn("the default HTTP port is in use, so another was taken", "default", d.HTTP, "http", d.Ops.URL())
	}
	fmt.Fprintln(d.Cmd.OutOrStdout(), strings.Join(strings.Fields("ready "+natsURL+" "+d.Ops.URL()+" "+role), " "))
	select {
	case <-ctx.Done():
		d.Log.Info("draining")
	case <-service.Done():
	}
	d.Ops.Drain()
	drainCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
	defer cancel()
	stopErr := service.Stop(drainCtx)
	if err := service.Err(); err != nil {
		return err
	}
	if stopErr != nil {
		// Whatever was acknowledged is in the journal, so this is still a clean stop.
		d.Log.Warn("stopped before all work was finished; clients that got no answer may send the same ids again", "error", stopErr)
	}
	return nil
}

// Member is a pool node or a coordinator on a NATS server of someone else's.
type Member struct {
	*Daemon
	connection *Connection
	Replicas   int
	Dashboard  bool
}

// AddMemberFlags gives a command --replicas, and the flags of a daemon and of a connection.
func AddMemberFlags(cmd *cobra.Command) *Member {
	m := &Member{}
	cmd.Flags().IntVar(&m.Replicas, "replicas", 1, "`N` copies of what is stored: 1, or 3 or 5 on a cluster")
	m.Daemon = AddDaemonFlags(cmd, HTTPOff)
	m.connection = AddConnectionFlags(cmd)
	// The services' inbox is fixed, since permissions name it.
	cmd.Flags().Lookup("inbox-prefix").Hidden = true
	return m
}

// MaxReplicas is JetStream's limit.
const MaxReplicas = 5

// starter starts a service, and says how to watch it.
type starter func(context.Context, *nats.Conn) (market.Service, health.Service, error)

// Run connects, starts the service of this name, and serves until told to stop.
func (m *Member) Run(ctx context.Context, name, role string, start starter) error {
	if m.Replicas < 1 || m.Replicas > MaxReplicas {
		return Usagef("--replicas is 1 to %d, not %d", MaxReplicas, m.Replicas)
	}
	if err := cmp.Or(m.Check(), m.refuseInbox()); err != nil {
		return err
	}
	if err := m.Listen(); err != nil {
		return err
	}
	defer m.Ops.Close()
	nc, err := m.connection.Connect(market.ServiceOptions(name, m.Log)...)
	if err != nil {
		return err
	}
	defer market.Hangup(nc)
	natsURL := WithoutLogin(nc.ConnectedUrl())

	service, watched, err := start(ctx, nc)
	if err != nil {
		return StartFailure(ctx, market.Named(name, err))
	}
	m.Ops.Watch(watched)
	if m.Dashboard {
		defer m.MountDashboard(m.connection.Connect, natsURL)()
	}
	return market.Named(name, m.Serve(ctx, service, natsURL, role))
}

func (m *Member) refuseInbox() error {
	if m.connection.inboxPrefix != "" {
		return Usagef("--inbox-prefix does not apply to a service, whose replies always come under _CROSSPOOL")
	}
	return nil
}
