package main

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
	"github.com/crosspool/crosspool/internal/storage/stream"
)

const (
	httpOff = "off"
	// drainTimeout is within the 30 s that Kubernetes allows by default.
	drainTimeout = 20 * time.Second
)

// daemon is what serve, pool and coordinator share: logs, the HTTP port, the
// ready line and the draining.
type daemon struct {
	cmd                       *cobra.Command
	http, logFormat, logLevel string

	log *slog.Logger   // set by check
	ops *health.Server // set by listen
	// httpMoved is set if the default HTTP port was busy.
	httpMoved bool
}

func addDaemonFlags(cmd *cobra.Command, http string) *daemon {
	d := &daemon{cmd: cmd}
	flags := cmd.Flags()
	flags.StringVar(&d.http, "http", http, "`HOST:PORT` for /healthz, /readyz and /metrics, or off")
	flags.StringVar(&d.logFormat, "log-format", "text", "`FORMAT` of the logs on standard error: text or json")
	flags.StringVar(&d.logLevel, "log-level", "info", "lowest `LEVEL` to log: debug, info, warn or error")
	return d
}

// check reads the flags and sets up the logs.
func (d *daemon) check() error {
	if _, err := natsserver.Address(d.http); d.http == "" || err != nil && d.http != httpOff {
		return usagef("--http takes HOST:PORT, such as %s, or off", defaultHTTP)
	}
	var level slog.Level
	if level.UnmarshalText([]byte(d.logLevel)) != nil {
		return usagef("--log-level is debug, info, warn or error, not %q", d.logLevel)
	}
	switch options := (&slog.HandlerOptions{Level: level}); d.logFormat {
	case "text":
		d.log = slog.New(slog.NewTextHandler(d.cmd.ErrOrStderr(), options))
	case "json":
		d.log = slog.New(slog.NewJSONHandler(d.cmd.ErrOrStderr(), options))
	default:
		return usagef("--log-format is text or json, not %q", d.logFormat)
	}
	return nil
}

// listen opens the HTTP port, unless it is off. The caller closes d.ops.
func (d *daemon) listen() error {
	if d.ops = health.New(d.log); d.http == httpOff {
		return nil
	}
	address, err := natsserver.Address(d.http)
	if err != nil {
		return err
	}
	err = d.ops.Listen(address)
	if d.httpMoved = errors.Is(err, health.ErrPortInUse) && !d.cmd.Flags().Changed("http"); d.httpMoved {
		return d.ops.Listen("127.0.0.1:0")
	}
	return err
}

// startFailure is nil if the start ended because the process was told to stop.
func startFailure(ctx context.Context, err error) error {
	if ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, context.Cause(ctx))) {
		return nil
	}
	return err
}

// serve prints the ready line, waits until ctx ends or the service stops by
// itself, and drains it.
func (d *daemon) serve(ctx context.Context, service market.Service, natsURL, role string) error {
	if d.httpMoved {
		d.log.Warn("the default HTTP port is in use, so another was taken", "default", d.http, "http", d.ops.URL())
	}
	fmt.Fprintln(d.cmd.OutOrStdout(), strings.Join(strings.Fields("ready "+natsURL+" "+d.ops.URL()+" "+role), " "))
	select {
	case <-ctx.Done():
		d.log.Info("draining")
	case <-service.Done():
	}
	d.ops.Drain()
	drainCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
	defer cancel()
	stopErr := service.Stop(drainCtx)
	if err := service.Err(); err != nil {
		return err
	}
	if stopErr != nil {
		// Whatever was acknowledged is in the journal, so this is still a clean stop.
		d.log.Warn("stopped before all work was finished; clients that got no answer may send the same ids again", "error", stopErr)
	}
	return nil
}

// member is a pool node or a coordinator on a NATS server of someone else's.
type member struct {
	*daemon
	connection *connection
	replicas   int
	dashboard  bool
}

func addMemberFlags(cmd *cobra.Command) *member {
	m := &member{}
	cmd.Flags().IntVar(&m.replicas, "replicas", 1, "`N` copies of what is stored: 1, or 3 or 5 on a cluster")
	m.daemon = addDaemonFlags(cmd, httpOff)
	m.connection = addConnectionFlags(cmd)
	// The services' inbox is fixed, since permissions name it.
	cmd.Flags().Lookup("inbox-prefix").Hidden = true
	return m
}

// maxReplicas is JetStream's limit.
const maxReplicas = 5

// starter starts a service, and says how to watch it.
type starter func(context.Context, *nats.Conn) (market.Service, health.Service, error)

// run connects, starts the service of this name, and serves until told to stop.
func (m *member) run(ctx context.Context, name, role string, start starter) error {
	if m.replicas < 1 || m.replicas > maxReplicas {
		return usagef("--replicas is 1 to %d, not %d", maxReplicas, m.replicas)
	}
	if err := cmp.Or(m.check(), m.refuseInbox()); err != nil {
		return err
	}
	if err := m.listen(); err != nil {
		return err
	}
	defer m.ops.Close()
	nc, err := m.connection.connect(market.ServiceOptions(name, m.log)...)
	if err != nil {
		return err
	}
	defer market.Hangup(nc)
	natsURL := withoutLogin(nc.ConnectedUrl())

	checked := make(chan string, 1)
	go func() {
		_, why := stream.SyncsAlways(ctx, nc)
		checked <- why
	}()
	service, watched, err := start(ctx, nc)
	if err != nil {
		return startFailure(ctx, market.Named(name, err))
	}
	if why := <-checked; why != "" {
		m.log.Warn("cannot confirm that NATS syncs to disk before it acknowledges; if it does not, a power cut can lose acknowledged operations", "reason", why)
	}
	m.ops.Watch(watched)
	if m.dashboard {
		defer m.mountDashboard(m.connection.connect, natsURL)()
	}
	return market.Named(name, m.serve(ctx, service, natsURL, role))
}

func (m *member) refuseInbox() error {
	if m.connection.inboxPrefix != "" {
		return usagef("--inbox-prefix does not apply to a service, whose replies always come under _CROSSPOOL")
	}
	return nil
}
