package vans

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/gateway/chargers"
	"github.com/crosspool/crosspool/internal/gateway/chargers/chargersfile"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/values/sleep"
	"github.com/crosspool/crosspool/messages"
)

const (
	// DepotSlot is the length of a throw-away calendar's slots.
	DepotSlot = 4 * time.Second
	// busyTime is how long the site needs at its full power for all of the vans.
	busyTime = 20 * time.Second

	depotOwner, depotMeter = "owner", "bridge"
)

// Depot is a throw-away market and bridge, on loopback and in a temporary folder.
type Depot struct {
	// File is the one given, with needs small enough to watch.
	File *chargersfile.File
	// Watts is the site's power, which is less than its chargers'.
	Watts, ChargersWatts int64

	dir    string
	market *market.Market
	nc     *nats.Conn
	bridge *chargers.Bridge
}

// StartDepot starts one in which every tag's account has money, and lets the meter book.
func StartDepot(ctx context.Context, file *chargersfile.File) (*Depot, error) {
	d := &Depot{}
	d.shrink(file)
	err := d.start(ctx)
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

// shrink gives the site half of the power that the vans could draw, and scales their needs.
func (d *Depot) shrink(file *chargersfile.File) {
	const usualWh = 40_000
	var largest, wh int64
	for _, c := range file.Chargers {
		d.ChargersWatts, largest = d.ChargersWatts+c.Rating.Watts, max(largest, c.Rating.Watts)
	}
	inUse := d.ChargersWatts * int64(min(len(file.Tags), len(file.Chargers))) / int64(len(file.Chargers))
	// A slot's capacity is whole Wh.
	const step = int64(time.Hour / DepotSlot)
	d.Watts = (max(inUse/2, largest) + step - 1) / step * step
	for _, tag := range file.Tags {
		wh += cmp.Or(tag.Wh, usualWh)
	}
	scale := float64(min(d.Watts, inUse)) * busyTime.Hours() / float64(wh)
	d.File = &chargersfile.File{Calendar: file.Calendar, Chargers: file.Chargers, Tags: map[string]chargersfile.Tag{}}
	for id, tag := range file.Tags {
		tag.Wh, tag.ReadyBy, tag.Stay = 1+int64(scale*float64(cmp.Or(tag.Wh, usualWh))), "", 6*busyTime
		d.File.Tags[id] = tag
	}
}

func (d *Depot) start(ctx context.Context) (err error) {
	genesis := messages.Genesis{Pool: d.File.Calendar, Balances: map[string]messages.Amounts{}, Calendar: &messages.CalendarTerms{
		Owner: depotOwner, Meter: depotMeter, Unit: "kWh", Money: "EUR", Slot: messages.Duration(DepotSlot),
		Capacity: messages.MustAmount(fmt.Sprintf("%.3f", float64(d.Watts)*DepotSlot.Hours()/1000)),
		Price:    messages.PriceRange{Empty: messages.MustAmount("0.25"), Full: messages.MustAmount("1")},
	}}
	money := messages.MustAmount("1000")
	for _, tag := range d.File.Tags {
		genesis.Balances[tag.Account] = messages.Amounts{"EUR": money}
	}
	err = genesis.Normalize()
	if err != nil {
		return err
	}
	d.dir, err = os.MkdirTemp("", "crosspool-depot-")
	if err != nil {
		return err
	}
	d.market, err = market.Start(ctx, market.Options{DataDir: d.dir, File: &marketfile.Market{Calendars: []messages.Genesis{genesis}}})
	if err != nil {
		return fmt.Errorf("start the market: %w", err)
	}
	d.nc, err = d.market.Connect()
	if err != nil {
		return err
	}
	for account := range genesis.Balances {
		fleet, err := client.New(d.nc, account)
		if err == nil {
			_, err = fleet.Allow(ctx, d.File.Calendar, money)
		}
		if err != nil {
			return err
		}
	}
	meter, err := client.New(d.nc, depotMeter)
	if err != nil {
		return err
	}
	d.bridge, err = chargers.Start(ctx, chargers.Config{
		Settings: chargers.Settings{File: d.File}, Meter: meter, DataDir: d.dir, Listen: "127.0.0.1:0", Logger: slog.New(slog.DiscardHandler),
	})
	return err
}

// URL returns the bridge's.
func (d *Depot) URL() string { return d.bridge.URL() }

// Settle waits until the bridge has delivered all that it metered. It returns the kWh
// that the ledger then shows, and the audit's report.
func (d *Depot) Settle(ctx context.Context) (delivered messages.Amount, report string, err error) {
	for err == nil && d.bridge.Status().UndeliveredWh > 0 {
		err = sleep.For(ctx, 100*time.Millisecond)
	}
	owner, dialErr := client.New(d.nc, depotOwner)
	js, jsErr := jetstream.New(d.nc)
	if err := cmp.Or(err, dialErr, jsErr); err != nil {
		return delivered, "", err
	}
	takings, err := owner.Takings(ctx, d.File.Calendar, messages.TakingsRequest{})
	if err != nil {
		return delivered, "", err
	}
	for _, day := range takings.Days {
		delivered = delivered.Add(day.Used).Add(day.Overrun)
	}
	audited, err := audit.Run(ctx, js)
	if err != nil {
		return delivered, "", fmt.Errorf("audit: %w", err)
	}
	return delivered, audited.String(), nil
}

// Close stops everything, and removes the folder.
func (d *Depot) Close() (err error) {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	if d.bridge != nil {
		err = d.bridge.Stop(ctx)
	}
	if d.nc != nil {
		d.nc.Close()
	}
	if d.market != nil {
		err = errors.Join(err, d.market.Stop(ctx))
	}
	return errors.Join(err, os.RemoveAll(d.dir))
}
