package start

import (
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/health"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/tools/agents"
	"github.com/crosspool/crosspool/messages"
)

const (
	defaultListen = "127.0.0.1:4222"
	defaultData   = command.DefaultData
)

// serving holds the flags of serve.
type serving struct {
	*command.Daemon
	path    string
	options market.Options
	agents  bool
	apiAt   string
	api     *command.APIPort // nil unless --api is given
	cast    *agents.Cast     // set by prepare, for --agents
	// added are the pools and calendars that a reload has started.
	added    []messages.Genesis
	chargers servedChargers
}

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run a whole market in one process",
		Long: `Run a NATS server, every pool and a coordinator in one process, and print a line
that starts with "ready" once they all answer. The dashboard is on the HTTP port.

A market with no accounts is open to any local process, and listens on loopback
only. SIGTERM and Ctrl-C finish the requests under way and exit. SIGHUP reads
the market file's accounts and tokens, the chargers file and the TLS files again,
and starts the pools and calendars that are new in the market file.`,
		Example: `  crosspool serve
  crosspool serve --agents
  crosspool serve --api 127.0.0.1:8081
  crosspool serve --chargers depot.yaml
  crosspool serve --market market.yaml --data /var/lib/crosspool
  crosspool serve --market market.yaml --listen 0.0.0.0:4222 --tls-cert cert.pem --tls-key key.pem`,
		Args: cobra.NoArgs,
	}
	s := addServeFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return s.run(cmd.Context()) }
	return cmd
}

func addServeFlags(cmd *cobra.Command) *serving {
	s := &serving{}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&s.path, "market", "", "market `FILE` (default: the built-in market)")
	flags.StringVar(&s.options.DataDir, "data", defaultData, "`DIR` that keeps the journals")
	flags.BoolVar(&s.options.Existing, "existing", false, "refuse to start a pool that has no journal; use it once the market has begun")
	flags.StringVar(&s.options.Listen, "listen", defaultListen, "`HOST:PORT` for NATS; no host means loopback, and port 0 any free one")
	flags.StringVar(&s.apiAt, "api", command.HTTPOff, "`HOST:PORT` for the HTTP API, and a dashboard that can trade")
	flags.BoolVar(&s.agents, "agents", false, "have simulated fleets, providers and an arbitrageur trade, for a market to look at")
	flags.StringVar(&s.options.TLS.Cert, "tls-cert", "", "certificate `FILE`; every charger, and client of NATS or the API, must then use TLS")
	flags.StringVar(&s.options.TLS.Key, "tls-key", "", "the certificate's key `FILE`")
	flags.StringVar(&s.options.TLS.ClientCA, "tls-client-ca", "", "require of clients a certificate signed by the authority in `FILE`")
	s.chargers.addFlags(flags)
	s.Daemon = command.AddDaemonFlags(cmd, command.DefaultHTTP)
	flags.Lookup("http").Usage = command.HTTPUsageWithDashboard
	return s
}

func (s *serving) run(ctx context.Context) (err error) {
	hangups, stop := command.Hangups()
	defer stop()
	bridgeHangups, stop := command.Hangups()
	defer stop()

	if err := s.prepare(); err != nil {
		return err
	}
	if err := s.Listen(); err != nil {
		return err
	}
	defer s.Ops.Close()
	if s.apiAt != command.HTTPOff {
		if s.api, err = command.ListenForAPI("--api", s.apiAt, s.options.File, s.options.TLS, s.Log); err != nil {
			return err
		}
		defer s.api.Close()
	}
	m, err := market.Start(ctx, s.options)
	if err != nil {
		return command.StartFailure(ctx, err)
	}
	var service market.Service = m
	if s.api != nil {
		if err := s.api.Start(m.ConnectGateway, m.URL(), m.File()); err != nil {
			return errors.Join(err, m.Stop(ctx))
		}
		service = marketWithAPI{m, s.api}
	}
	s.noteSetup(m)
	var services []health.Service
	for _, node := range m.Pools() {
		services = append(services, health.Pool(node))
	}
	s.Ops.Watch(append(services, health.Coordinator(m.Coordinator()))...)
	go s.reloadOn(ctx, hangups, m)
	go command.TrimMemory(ctx)
	defer s.MountDashboard(m.Connect, m.URL())()
	defer s.startAgents(ctx, m)()
	serving := "pools=" + strings.Join(m.File().PoolNames(), ",")
	if calendars := marketfile.Names(m.File().Calendars); len(calendars) > 0 {
		serving += " calendars=" + strings.Join(calendars, ",")
	}
	if s.api != nil {
		serving += " api=" + s.api.URL()
	}
	if s.chargers.Path != "" {
		return s.serveWithChargers(ctx, m, service, serving, bridgeHangups)
	}
	return s.Serve(ctx, service, m.URL(), serving)
}

// marketWithAPI stops the API first, since its requests need the market.
type marketWithAPI struct {
	*market.Market
	api *command.APIPort
}

func (m marketWithAPI) Stop(ctx context.Context) error {
	err := m.api.Stop(ctx)
	return errors.Join(err, m.Market.Stop(ctx))
}

// prepare makes every check that needs neither a port nor the data folder.
func (s *serving) prepare() (err error) {
	if err := s.Check(); err != nil {
		return err
	}
	s.options.Logger = s.Log
	if _, err := natsserver.Address(s.options.Listen); err != nil || s.options.Listen == "" {
		return command.Usagef("--listen takes HOST:PORT, such as %s", defaultListen)
	}
	if tls := s.options.TLS; tls != (natsserver.TLS{}) && (tls.Cert == "" || tls.Key == "") {
		return command.Usagef("TLS needs both --tls-cert and --tls-key")
	}
	if s.options.DataDir == "" {
		return command.Usagef("--data needs a folder")
	}
	if s.options.File, err = command.LoadMarket(s.Cmd, s.path); err != nil {
		return err
	}
	if err := s.prepareChargers(); err != nil {
		return err
	}
	if s.agents {
		if s.cast, err = agents.NewCast(s.options.File); err != nil {
			return fmt.Errorf("--agents: %w", err)
		}
	}
	if s.options.File.HasAccounts() {
		return nil
	}
	err = natsserver.CheckLoopback(s.options.Listen)
	if err == nil && s.HTTP != command.HTTPOff {
		err = natsserver.CheckLoopback(s.HTTP)
	}
	if errors.Is(err, natsserver.ErrNotLoopback) {
		return fmt.Errorf("%w, since anyone who reaches it can act as anyone; to add accounts, %s", err, command.HowToAddAccounts)
	}
	return err
}

// noteSetup logs what the operator may not expect. It waits for the start, so
// that a start that fails prints its one line and no more.
func (s *serving) noteSetup(m *market.Market) {
	command.WarnUnlisted(s.Log, m.File())
	if !m.File().HasAccounts() {
		s.Log.Info("the market has no accounts: any local process may act as any account")
		return
	}
	s.Log.Info("accounts are on", "accounts", len(m.File().Accounts), "operator_key", market.OperatorKeyPath(s.options.DataDir))
	if s.options.TLS.Cert == "" && natsserver.CheckLoopback(s.options.Listen) != nil {
		s.Log.Warn("NATS traffic is not encrypted, so whoever is on its path can read and alter it; use --tls-cert and --tls-key")
	}
}

func (s *serving) reloadOn(ctx context.Context, hangups <-chan os.Signal, m *market.Market) {
	for {
		select {
		case <-m.Done():
			return
		case <-hangups:
			if err := s.reload(ctx, m); err != nil {
				s.Log.Error("reload failed; the old accounts stay in force", "error", err)
			}
		}
	}
}

func (s *serving) reload(ctx context.Context, m *market.Market) (err error) {
	file := m.File()
	if s.path != "" {
		if file, err = marketfile.Load(s.path); err != nil {
			return err
		}
	}
	if err := m.Reload(file); err != nil {
		return err
	}
	if s.api != nil {
		if err := s.api.Reload(file); err != nil {
			return err
		}
	}
	s.startNew(ctx, m, file)
	s.Log.Info("reloaded", "accounts", len(file.Accounts), "tokens", len(file.Tokens))
	return nil
}

// startNew starts the file's pools and calendars that do not run yet. One that is
// refused holds up no other.
func (s *serving) startNew(ctx context.Context, m *market.Market, file *marketfile.Market) {
	listed := file.Nodes()
	for _, running := range slices.Concat(m.File().Nodes(), s.added) {
		if !slices.ContainsFunc(listed, func(g messages.Genesis) bool { return reflect.DeepEqual(g, running) }) {
			s.Log.Warn("the market file has changed or dropped what is running; it goes on as it was", "pool", running.Pool)
		}
	}
	for _, genesis := range listed {
		node, err := m.Add(ctx, genesis)
		switch {
		case err != nil:
			s.Log.Error("not started; the market goes on without it", "pool", genesis.Pool, "error", err)
		case node != nil:
			s.added = append(s.added, genesis)
			s.Ops.Watch(health.Pool(node))
			s.Log.Info("started", "pool", genesis.Pool)
		}
	}
}
