package start

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"github.com/nats-io/nats.go"
	"github.com/spf13/pflag"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/gateway/chargers"
	"github.com/crosspool/crosspool/internal/host/market"
)

// servedChargers holds the flags of serve that are for a bridge.
type servedChargers struct {
	command.Bridge
	keyPath string
	// meter and login are set by prepareChargers.
	meter string
	login []nats.Option
}

func (c *servedChargers) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&c.Path, "chargers", "", "also run the bridge for the chargers in `FILE`")
	flags.StringVar(&c.Listen, "chargers-listen", command.DefaultChargers, "`HOST:PORT` for the chargers")
	flags.StringVar(&c.keyPath, "chargers-nkey", "", "`FILE` with the key of the calendar's meter, in a market with accounts")
}

func (s *serving) prepareChargers() error {
	c, flags := &s.chargers, s.Cmd.Flags()
	if !flags.Changed("chargers") {
		if flags.Changed("chargers-listen") || flags.Changed("chargers-nkey") {
			return command.Usagef("--chargers-listen and --chargers-nkey need --chargers")
		}
		return nil
	}
	c.DataDir, c.TLS.Cert, c.TLS.Key = s.options.DataDir, s.options.TLS.Cert, s.options.TLS.Key
	err := c.Prepare("--chargers-listen")
	if err != nil {
		return err
	}
	node, _ := s.options.File.Node(c.Settings.File.Calendar)
	if node.Calendar == nil {
		return fmt.Errorf("%s names the calendar %s, which the market does not have", c.Path, c.Settings.File.Calendar)
	}
	c.meter = node.Calendar.Meter
	switch needsKey := s.options.File.HasAccounts(); {
	case needsKey && c.keyPath == "":
		return command.Usagef("the market has accounts, so the bridge needs the key of %s; give --chargers-nkey %[1]s.nk", c.meter)
	case !needsKey && c.keyPath != "":
		return command.Usagef("the market has no accounts; leave out --chargers-nkey")
	case needsKey:
		key, err := command.ReadKeyFile("--chargers-nkey", c.keyPath)
		c.login = []nats.Option{key.Login()}
		return err
	}
	return nil
}

// serveWithChargers is Serve, with a bridge that stops before the market does. If the
// bridge fails, both stop.
func (s *serving) serveWithChargers(ctx context.Context, m *market.Market, service market.Service, role string, hangups <-chan os.Signal) error {
	bridge, hangUp, err := s.startChargers(ctx, m, hangups)
	if err != nil {
		_ = service.Stop(ctx) // What went wrong first says more.
		return command.StartFailure(ctx, market.Named("chargers", err))
	}
	defer hangUp()
	bridged, stop := context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		defer stop()
		select {
		case <-ctx.Done():
		case <-m.Done():
		case <-bridge.Done():
		}
		_ = bridge.Stop(bridged) // That context does not end first.
	}()
	err = s.Serve(bridged, service, m.URL(), role+" chargers="+bridge.URL())
	<-bridged.Done()
	return cmp.Or(err, market.Named("chargers", bridge.Err()))
}

func (s *serving) startChargers(ctx context.Context, m *market.Market, hangups <-chan os.Signal) (bridge *chargers.Bridge, hangUp func(), err error) {
	nc, err := m.Connect(append(s.chargers.login, nats.Name("crosspool chargers"))...)
	if err != nil {
		return nil, nil, fmt.Errorf("log in as %s: %w", s.chargers.meter, err)
	}
	meter, err := client.New(nc, s.chargers.meter)
	if err == nil {
		bridge, err = s.chargers.Start(ctx, s.Daemon, meter, hangups)
	}
	if err != nil {
		nc.Close()
	}
	return bridge, nc.Close, err
}
