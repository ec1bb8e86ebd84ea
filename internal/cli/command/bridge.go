package command

import (
	"context"
	"os"
	"os/signal"
	"strconv"
	"syscall"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/gateway/chargers"
	"github.com/crosspool/crosspool/internal/gateway/chargers/chargersfile"
	"github.com/crosspool/crosspool/internal/host/health"
	"github.com/crosspool/crosspool/internal/host/natsserver"
)

const (
	// DefaultChargers is where a bridge listens for chargers.
	DefaultChargers = "127.0.0.1:9000"
	// DefaultData is the folder of serve and of a bridge.
	DefaultData = "crosspool-data"
)

// Bridge is what `chargers` and `serve --chargers` share.
type Bridge struct {
	Path, Listen, DataDir string
	TLS                   natsserver.TLS

	// Settings is set by Prepare.
	Settings chargers.Settings
}

// Prepare makes every check that needs neither a port nor the market. listenFlag names
// the flag of Listen.
func (b *Bridge) Prepare(listenFlag string) (err error) {
	_, err = natsserver.Address(b.Listen)
	switch {
	case err != nil || b.Listen == "":
		return Usagef("%s takes HOST:PORT, such as %s", listenFlag, DefaultChargers)
	case (b.TLS.Cert == "") != (b.TLS.Key == ""):
		return Usagef("TLS needs both --tls-cert and --tls-key")
	case b.DataDir == "":
		return Usagef("--data needs a folder")
	}
	b.Settings, err = b.load()
	return err
}

func (b *Bridge) load() (settings chargers.Settings, err error) {
	settings.File, err = chargersfile.Load(b.Path)
	if err == nil && b.TLS.Cert != "" {
		settings.TLS, err = b.TLS.Load()
	}
	return settings, err
}

// Hangups returns the process's SIGHUPs. Ask before a long start, since by default one
// would end the process.
func Hangups() (hangups chan os.Signal, stop func()) {
	hangups = make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	return hangups, func() { signal.Stop(hangups) }
}

// Start starts a prepared bridge, with its status on the daemon's HTTP port. It reads its
// files again at each hangup.
func (b *Bridge) Start(ctx context.Context, d *Daemon, meter *client.Client, hangups <-chan os.Signal) (*chargers.Bridge, error) {
	address, err := natsserver.Address(b.Listen)
	if err != nil {
		return nil, err
	}
	bridge, err := chargers.Start(ctx, chargers.Config{Settings: b.Settings, Meter: meter, DataDir: b.DataDir, Listen: address, Logger: d.Log})
	if err != nil {
		return nil, err
	}
	if b.Settings.TLS == nil && natsserver.CheckLoopback(b.Listen) != nil {
		d.Log.Warn("the chargers' traffic is not encrypted, so whoever is on its path can read their passwords; use --tls-cert and --tls-key")
	}
	d.Ops.Mux.HandleFunc("GET "+chargers.StatusPath, bridge.ServeStatus)
	d.Ops.Watch(health.Service{Name: "chargers", Status: bridge.Health, Metrics: bridge})
	go func() {
		for {
			select {
			case <-bridge.Done():
				return
			case <-hangups:
				b.reload(d, bridge)
			}
		}
	}()
	return bridge, nil
}

func (b *Bridge) reload(d *Daemon, bridge *chargers.Bridge) {
	settings, err := b.load()
	if err == nil {
		err = bridge.Reload(settings)
	}
	if err != nil {
		d.Log.Error("reload failed; the old chargers and tags stay in force", "error", err)
		return
	}
	d.Log.Info("reloaded", "chargers", len(settings.File.Chargers), "tags", len(settings.File.Tags))
}

// Kilo writes W as kW, or Wh as kWh.
func Kilo(n int64) string { return strconv.FormatFloat(float64(n)/1000, 'f', 3, 64) }
