// Package chargers is the bridge between chargers and a calendar: an OCPP 1.6J
// central system that turns bookings into power limits, and meter readings into
// deliveries. The rules are in package site, and this one does their I/O.
package chargers

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/gateway/chargers/chargersfile"
	"github.com/crosspool/crosspool/internal/gateway/chargers/site"
)

// Settings are what a running bridge can change.
type Settings struct {
	File *chargersfile.File
	// TLS is nil for plain WebSockets. Only a restart turns it on or off.
	TLS *tls.Config
}

// Config is for [Start].
type Config struct {
	Settings
	// Meter is logged in as the calendar's meter. It stays the caller's.
	Meter *client.Client
	// DataDir keeps the sessions. It is created if absent, and serves one bridge at a time.
	DataDir string
	// Listen is HOST:PORT.
	Listen string
	Logger *slog.Logger
}

// Bridge is a running one. Its methods are safe for concurrent use.
type Bridge struct {
	meter    *client.Client
	calendar string
	log      *slog.Logger
	settings atomic.Pointer[Settings]
	server   *http.Server
	url      string
	// refusals keeps failed logins from filling the log.
	refusals *rate.Limiter
	lastLink atomic.Uint64
	jobs     chan struct{}

	// inputs are run by the loop, which alone touches site, store and links.
	inputs chan func()
	site   *site.Site
	store  *store
	links  map[uint64]*link

	running context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup
	done    chan struct{}
	err     error
}

const (
	tick = 100 * time.Millisecond
	// maxInputs wait while the loop writes to disk, and are then stored together.
	maxInputs = 4096
)

// Start returns once chargers can connect. It needs the calendar to answer. The
// context bounds only the start.
func Start(ctx context.Context, config Config) (*Bridge, error) {
	b := &Bridge{
		meter: config.Meter, calendar: config.File.Calendar, log: config.Logger, refusals: rate.NewLimiter(1, 20),
		jobs: make(chan struct{}, maxJobs), inputs: make(chan func(), maxInputs), links: map[uint64]*link{}, done: make(chan struct{}),
	}
	b.settings.Store(&config.Settings)
	terms, err := Terms(ctx, b.meter, b.calendar)
	if err != nil {
		return nil, err
	}
	if account := b.meter.AccountName(); account != terms.Meter {
		return nil, fmt.Errorf("the meter of calendar %s is %s, and the bridge runs as %s", b.calendar, terms.Meter, account)
	}
	var records map[string][]byte
	b.store, records, err = openStore(config.DataDir, b.calendar)
	if err != nil {
		return nil, err
	}
	b.site, err = site.New(config.File, *terms, records, client.NewID)
	if err != nil {
		return nil, errors.Join(err, b.store.close())
	}
	slots, err := b.slots(ctx, b.site.SlotsUntil(time.Now()))
	b.site.SawSlots(time.Now(), slots, err)
	listener, err := net.Listen("tcp", config.Listen)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot listen for chargers: %w", err), b.store.close())
	}
	b.running, b.stop = context.WithCancel(context.WithoutCancel(ctx))
	b.serve(listener)
	b.workers.Go(func() { b.watchSlots(min(time.Duration(terms.Slot)/4, time.Second)) })
	go b.run()
	return b, nil
}

func (b *Bridge) run() {
	defer close(b.done)
	err := b.loop()
	b.stop()
	_ = b.server.Close() // It can only fail to close the listener again.
	for _, l := range b.links {
		l.cut()
	}
	b.workers.Wait()
	b.err = errors.Join(err, b.store.close())
}

func (b *Bridge) loop() error {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for {
		select {
		case <-b.running.Done():
			return nil
		case <-ticker.C:
			b.site.Tick(time.Now())
		case input := <-b.inputs:
			input()
		}
		for range len(b.inputs) {
			(<-b.inputs)()
		}
		out := b.site.Take()
		err := b.store.save(out.Records)
		if err != nil {
			return err
		}
		for _, frame := range out.Frames {
			if l := b.links[frame.Link]; l != nil {
				l.send(frame.Data)
			}
		}
		for _, job := range out.Jobs {
			b.workers.Go(func() { b.work(job) })
		}
		for _, note := range out.Notes {
			b.log.LogAttrs(b.running, note.Level, note.Text, note.Attrs...)
		}
	}
}

// do has the loop run an input, and waits for that. It reports false if the bridge
// stopped first.
func (b *Bridge) do(input func()) bool {
	ran := make(chan struct{})
	select {
	case b.inputs <- func() { input(); close(ran) }:
	case <-b.running.Done():
		return false
	}
	select {
	case <-ran:
		return true
	case <-b.running.Done():
		return false
	}
}

// URL returns where chargers connect, less their names.
func (b *Bridge) URL() string { return b.url }

// Reload takes new settings, and hangs up on any charger whose password has changed or
// gone. After an error nothing has changed.
func (b *Bridge) Reload(settings Settings) error {
	if settings.File.Calendar != b.calendar {
		return fmt.Errorf("the file names calendar %s, and the bridge serves %s; that needs a restart", settings.File.Calendar, b.calendar)
	}
	b.do(func() {
		b.settings.Store(&settings)
		b.site.Reload(settings.File)
		for number, l := range b.links {
			if !b.admits(l.name, l.password) {
				b.site.Disconnected(l.name, number, "its password is no longer in the file")
			}
		}
	})
	return nil
}

// Stop hangs up on the chargers, which keep to their profiles. What is not yet
// delivered is, once a bridge starts on the same folder.
func (b *Bridge) Stop(ctx context.Context) error {
	b.stop()
	select {
	case <-b.done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Done is closed when the bridge has stopped.
func (b *Bridge) Done() <-chan struct{} { return b.done }

// Err returns why the bridge stopped by itself, or nil.
func (b *Bridge) Err() error {
	select {
	case <-b.done:
		return b.err
	default:
		return nil
	}
}
