// Package coordinator plans workflows across pools and runs them, all or nothing,
// as a service on NATS.
//
// A coordinator holds no balances and stores nothing of its own. Any number may
// run side by side, and any may be killed at any moment.
package coordinator

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/internal/storage/decisions"
	"github.com/crosspool/crosspool/internal/storage/decisions/cas"
	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/messages"
)

// Coordinator is a running coordinator.
type Coordinator struct {
	log       *slog.Logger
	out       *service.Responder
	decisions decisions.Store
	watch     *service.Watch
	directory *directory
	runner    *runner

	// ctx ends when the coordinator stops; its cause is why.
	ctx     context.Context
	end     context.CancelCauseFunc
	workers sync.WaitGroup
	done    chan struct{}
	// requests is drained first, while replies from pools are still needed.
	requests *service.Group
	// slots bounds the requests that wait for pools outside the state machine.
	// Plans and lists of pools have their own, so that a flood of them turns nothing
	// else away, and fewer, since they go to the pools on the subject that holds take.
	slots, planSlots, listSlots *service.Slots
	// planning keeps plans to one core, and leaves the rest to workflows.
	planning *service.Turns
}

// Config describes a coordinator.
type Config struct {
	// Replicas is how many servers keep the decisions; by default 1.
	Replicas int
	// Logger is slog's default if nil.
	Logger *slog.Logger

	// retention is how long an applied decision is kept. Tests shorten it.
	retention time.Duration
}

// Stats describes a coordinator at one moment. Counters start at 0 with it.
type Stats struct {
	// Ready is set while the coordinator is connected and running, with no Trouble.
	Ready bool
	// Trouble says why it cannot use the decisions. It is empty if it can.
	Trouble string
	// Pools counts those whose heartbeat is heard.
	Pools int
	// Running counts the workflows that have not been answered.
	Running int
	// Committed and Refused count answers; Overloaded is a part of Refused.
	Committed, Refused, Overloaded uint64
}

const (
	queueGroup = "crosspool-coordinator"
	// These are for one sender.
	maxSlots = 256
	maxPlans = 64
	maxLists = 32
)

// Start returns once the coordinator answers. ctx bounds only that. The
// connection should reconnect for ever, and may be shared. The coordinator moves
// it to another server of the cluster if its own cannot reach the decisions.
//
// Start logs a warning unless the NATS servers are known to sync each write to
// disk before they acknowledge it.
func Start(ctx context.Context, nc *nats.Conn, config Config) (*Coordinator, error) {
	js, err := jetstream.New(nc)
	if err != nil {
		return nil, err
	}
	c := &Coordinator{
		log: cmp.Or(config.Logger, slog.Default()), out: &service.Responder{Conn: nc},
		done: make(chan struct{}),
		directory: &directory{
			nc: nc, js: js, forgetAfter: forgetAfter,
			nodes: map[string]*listing{}, concerned: map[pair][]string{},
		},
		slots: &service.Slots{Limit: 2 * maxSlots}, planSlots: &service.Slots{Limit: 2 * maxPlans},
		listSlots: &service.Slots{Limit: 2 * maxLists}, planning: service.NewTurns(),
	}
	c.runner, c.watch = newRunner(c), service.NewWatch(nc, c.log)
	err = c.watch.During(ctx, js, func() (err error) {
		c.decisions, err = decisions.Open(stream.Narrate(ctx, c.log), js, config.Replicas)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("coordinator: %w", err)
	}
	warnOfSync := stream.CheckSync(ctx, nc)
	c.ctx, c.end = context.WithCancelCause(context.WithoutCancel(ctx))
	err = c.listen(ctx)
	if err != nil {
		c.end(nil)
		return nil, fmt.Errorf("coordinator: %w", err)
	}
	c.workers.Go(c.runner.keepTime)
	c.workers.Go(c.runner.storeProposals)
	c.workers.Go(func() { c.sweep(config.retention) })
	c.workers.Go(func() {
		c.watch.Run(c.ctx, func(ctx context.Context) error { return c.decisions.Check(ctx, c.log) })
	})
	c.workers.Go(func() {
		if fault := stream.Watch(c.ctx, js, cas.StreamName); fault != nil {
			c.end(fault)
		}
	})
	go func() {
		c.workers.Wait()
		close(c.done)
	}()
	warnOfSync(c.log)
	return c, nil
}

// listen subscribes to everything, until the coordinator's context ends.
func (c *Coordinator) listen(ctx context.Context) error {
	nc := c.out.Conn
	for subject, handle := range map[string]nats.MsgHandler{
		messages.PriceSubject("*"):    c.directory.heard,
		messages.CalendarSubject("*"): c.directory.heard,
		c.runner.inbox + ".>":         c.runner.replied,
	} {
		sub, err := nc.Subscribe(subject, handle)
		if err != nil {
			return err
		}
		context.AfterFunc(c.ctx, func() { _ = sub.Unsubscribe() })
	}
	err := c.directory.survey(ctx)
	if err != nil {
		return err
	}
	endpoints, err := service.Endpoints(c.out, subjects.Coordinator, "", map[string]func(service.Request){
		"workflow": c.workflow, "plan": c.plan, "pools": c.pools,
	})
	if err != nil {
		return err
	}
	for _, e := range endpoints {
		e.Queue = queueGroup
	}
	discovery, err := service.Announce(c.out, service.Description{
		Name: queueGroup, Summary: "Crosspool coordinator", Endpoints: endpoints,
		Metadata: func() map[string]string { return map[string]string{} },
	})
	if err != nil {
		return err
	}
	context.AfterFunc(c.ctx, discovery.Close)
	c.requests, err = service.Listen(c.out, c.directory.private.Load, endpoints...)
	if err != nil {
		return err
	}
	context.AfterFunc(c.ctx, c.requests.Close)
	return nc.Flush()
}

// Stop takes no more requests, waits for the workflows that are running, and
// returns what Err would. If ctx ends first, the pools finish them by themselves.
func (c *Coordinator) Stop(ctx context.Context) error {
	c.requests.Drain(ctx)
	err := c.awaitIdle(ctx)
	_ = c.out.Conn.FlushTimeout(time.Second) // the last answers; those lost are asked for again
	c.end(nil)
	<-c.done
	return cmp.Or(c.Err(), err)
}

func (c *Coordinator) awaitIdle(ctx context.Context) error {
	const lookEvery = 5 * time.Millisecond
	for c.slots.Taken()+c.planSlots.Taken()+c.listSlots.Taken() > 0 || c.runner.running() > 0 {
		select {
		case <-time.After(lookEvery):
		case <-c.ctx.Done():
			return nil
		case <-ctx.Done():
			return fmt.Errorf("coordinator: stopped before it had drained: %w", ctx.Err())
		}
	}
	return nil
}

// Done is closed when the coordinator has stopped.
func (c *Coordinator) Done() <-chan struct{} { return c.done }

// Err returns why the coordinator stopped by itself. It is nil while it runs,
// and after Stop.
func (c *Coordinator) Err() error {
	if err := context.Cause(c.ctx); err != context.Canceled { //nolint:errorlint // only the bare cause is Stop's
		return err
	}
	return nil
}

// Stats returns the coordinator's state. It is safe to call at any time.
func (c *Coordinator) Stats() Stats {
	live, _, _ := c.directory.list()
	running, trouble := c.ctx.Err() == nil && c.out.Conn.IsConnected(), c.watch.Trouble()
	return Stats{
		Ready: running && trouble == "", Trouble: trouble, Pools: len(live), Running: c.runner.running(),
		Committed: c.runner.committed.Load(), Refused: c.out.Refused.Load(), Overloaded: c.out.Overloaded.Load(),
	}
}
