package bench

import (
	"context"
	"fmt"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/crosspool/crosspool/client"
)

// The smaller cases, and the share of their rate that the larger must keep.
const (
	fewAccounts = 100
	fewPools    = 4
	scaleShare  = 70
)

func measureAccounts(ctx context.Context, s *stage, r *Result) error {
	set := s.opts.Settings
	r.Method = fmt.Sprintf("%d swaps in flight, by every account in turn, in shuffled order. A client has one account, "+
		"so both sides use plain NATS requests on one connection.", set.InFlight)
	var sides [2]contender
	for i, size := range [2]int{min(fewAccounts, set.Accounts), set.Accounts} {
		_, load, err := s.crowdedPool(ctx, size, 0)
		if err != nil {
			return err
		}
		sides[i] = contender{name: Count(size) + " accounts", load: load}
	}
	if err := s.compare(ctx, r, set.Duration, sides[0], sides[1]); err != nil {
		return err
	}
	r.note("accounts that traded", float64(min(sides[1].load.sent.Load(), uint64(set.Accounts))), "")
	r.wantShare(scaleShare)
	return nil
}

// crowdedPool starts a pool with so many accounts, and returns a load from them all.
func (s *stage) crowdedPool(ctx context.Context, size, snapshotEvery int) (*pool, *load, error) {
	p, accounts := s.newPool(), crowd(size)
	p.fund(accounts)
	p.config.SnapshotEvery = snapshotEvery
	if err := p.start(ctx, s.dial); err != nil {
		return nil, nil, err
	}
	nc, err := s.connect()
	return p, crowdSwaps(nc, s.opts.Settings.InFlight, p, accounts), err
}

// measurePools spreads the same swaps over more pools, so each sync carries fewer.
func measurePools(ctx context.Context, s *stage, r *Result) error {
	inFlight := s.opts.Settings.InFlight
	r.Method = fmt.Sprintf("%d swaps in flight in all", inFlight)
	return s.comparePools(ctx, r, inFlight)
}

// measureBusyPools keeps each of the many pools as busy as each of the few.
func measureBusyPools(ctx context.Context, s *stage, r *Result) error {
	set := s.opts.Settings
	each := max(set.InFlight/min(fewPools, set.Pools), 1)
	r.Method = fmt.Sprintf("%d swaps in flight for each pool", each)
	return s.comparePools(ctx, r, each*set.Pools)
}

func (s *stage) comparePools(ctx context.Context, r *Result, inFlightOnMany int) error {
	set := s.opts.Settings
	r.Method += ", to every pool in turn. Each pool has its own connection and journal, " +
		"and the extra pools are stopped for the baseline's rounds."
	pools := make([]*pool, set.Pools)
	for i := range pools {
		pools[i] = s.newPool()
	}
	few := min(fewPools, set.Pools)
	trader, err := s.trader()
	if err == nil {
		err = s.startAll(ctx, pools[:few])
	}
	if err != nil {
		return err
	}
	extras := func(ctx context.Context) (func() error, error) {
		return func() error { return stopAll(ctx, trader, pools[few:]) }, s.startAll(ctx, pools[few:])
	}
	err = s.compare(ctx, r, set.Duration,
		contender{name: Count(few) + " pools", load: swaps(trader, set.InFlight, pools[:few]...)},
		contender{name: Count(set.Pools) + " pools", load: swaps(trader, inFlightOnMany, pools...), setting: extras})
	if err == nil {
		r.wantShare(scaleShare)
	}
	return err
}

func (s *stage) startAll(ctx context.Context, pools []*pool) error {
	const atOnce = 16
	var group errgroup.Group
	group.SetLimit(atOnce)
	for _, p := range pools {
		group.Go(func() error { return p.start(ctx, s.dial) })
	}
	return group.Wait()
}

func stopAll(ctx context.Context, trader *client.Client, pools []*pool) error {
	var group errgroup.Group
	for _, p := range pools {
		group.Go(func() error {
			defer p.stop()
			return p.checkCount(ctx, trader)
		})
	}
	return group.Wait()
}

func measureSubscribers(ctx context.Context, s *stage, r *Result) error {
	set := s.opts.Settings
	r.Method = fmt.Sprintf("%d swaps in flight. Each subscriber is a client with its own connection, in this process, "+
		"that decodes every price and must see the last.", set.InFlight)
	p, trader, err := s.onePool(ctx)
	if err != nil {
		return err
	}
	load := swaps(trader, set.InFlight, p)
	subscribers := func(ctx context.Context) (func() error, error) { return s.subscribe(ctx, p) }
	err = s.compare(ctx, r, set.Duration, contender{name: "no subscribers", load: load},
		contender{name: Count(set.Subscribers) + " subscribers", load: load, setting: subscribers})
	if err == nil {
		r.wantShare(scaleShare)
	}
	return err
}

// subscribe is a span for which a pool's prices are followed.
func (s *stage) subscribe(ctx context.Context, p *pool) (func() error, error) {
	var conns []*nats.Conn
	var feeds []*client.PriceFeed
	hangUp := func() {
		for _, nc := range conns {
			nc.Close()
		}
	}
	for range s.opts.Settings.Subscribers {
		nc, err := s.dial()
		if err == nil {
			conns = append(conns, nc)
			feeds, err = addFeed(feeds, nc, p)
		}
		if err != nil {
			hangUp()
			return nil, fmt.Errorf("subscribe: %w", err)
		}
	}
	return func() error {
		defer hangUp()
		return awaitPrice(ctx, feeds, p.done.Load())
	}, nil
}

func addFeed(feeds []*client.PriceFeed, nc *nats.Conn, p *pool) ([]*client.PriceFeed, error) {
	reader, err := client.New(nc, "")
	if err != nil {
		return nil, err
	}
	feed, err := reader.SubscribePrices(p.name)
	return append(feeds, feed), err
}

func awaitPrice(ctx context.Context, feeds []*client.PriceFeed, seq uint64) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for _, feed := range feeds {
		for seen := uint64(0); seen < seq; {
			state, err := feed.Next(ctx)
			if err != nil {
				return fmt.Errorf("a subscriber missed the last price: %w", err)
			}
			seen = state.Seq
		}
	}
	return nil
}
