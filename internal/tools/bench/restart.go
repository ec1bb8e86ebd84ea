package bench

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/storage/blobs"
	"github.com/crosspool/crosspool/internal/storage/snapshots"
)

// victim is a pool with a data folder of its own, whose server is killed again
// and again.
type victim struct {
	*stage
	pool       *pool
	operations int
	data, file string
	// Each round adds the seconds that the restarts took, the journal's length,
	// and how much of it they replayed.
	poolTimes, serverTimes, lengths, replayed []float64
}

func measureRestart(ctx context.Context, s *stage, r *Result) error {
	set := s.opts.Settings
	r.Method = fmt.Sprintf("Each round trades on a separate `crosspool serve` until it is %s operations past a snapshot, and kills it. "+
		"The server's restart runs from the start of a new process to its first answer; the pool's is that of its node alone, "+
		"on a NATS server that is up. Files are in the system's cache, and no slower allows 10%% for noise.", Count(set.Replay))
	var victims [2]*victim
	for i, operations := range [2]int{set.ShortJournal, set.LongJournal} {
		name := fmt.Sprintf("%s-restart-%d", s.name, i)
		v := &victim{stage: s, pool: describePool(name, s.name, s.opts), operations: operations, data: filepath.Join(s.dir, name)}
		s.later(func() { _ = os.RemoveAll(v.data) }) // tried again with the whole folder
		var err error
		if v.file, err = v.pool.writeFile(s.dir); err != nil {
			return err
		}
		victims[i] = v
	}
	for n := range set.Rounds {
		for _, v := range [2]*victim{victims[n%2], victims[1-n%2]} {
			if err := v.round(ctx); err != nil {
				return err
			}
			s.progress("round %d of %d after %s, pool %.2f s, server %.2f s", n+1, set.Rounds, Count(v.operations), v.poolTimes[n], v.serverTimes[n])
		}
	}
	short, long := victims[0], victims[1]
	for _, v := range victims {
		r.Figures = append(r.Figures, v.figure("operations in the journal", "", v.lengths),
			v.figure("operations replayed", "", v.replayed), v.figure("server's restart", "s", v.serverTimes))
		r.wantAtMost(v.figure("pool's restart", "s", v.poolTimes), 5)
	}
	r.note("server's restart, longer over shorter", median(long.serverTimes)/median(short.serverTimes), "times")
	r.wantAtMost(Figure{Name: "pool's restart, longer over shorter", Value: median(long.poolTimes) / median(short.poolTimes), Unit: "times"}, noise)
	return nil
}

func (v *victim) figure(name, unit string, samples []float64) Figure {
	return Figure{Name: name + " (" + Count(v.operations) + ")", Value: median(samples), Unit: unit, Samples: samples}
}

func (v *victim) round(ctx context.Context) error {
	if err := v.serve(ctx, v.trade); err != nil {
		return err
	}
	began := time.Now()
	err := v.serve(ctx, func(ctx context.Context, _ *nats.Conn, trader *client.Client) error {
		err := v.pool.checkCount(ctx, trader)
		v.serverTimes = append(v.serverTimes, time.Since(began).Seconds())
		return err
	})
	if err != nil {
		return fmt.Errorf("restart the server: %w", err)
	}
	if err := v.restartPool(ctx); err != nil {
		return fmt.Errorf("restart the pool: %w", err)
	}
	return nil
}

type visit func(context.Context, *nats.Conn, *client.Client) error

// serve starts the server, visits it, and kills it.
func (v *victim) serve(ctx context.Context, work visit) error {
	child, err := v.spawn(ctx, "serve", "--market", v.file, "--data", v.data, "--listen", "127.0.0.1:0")
	if err != nil {
		return err
	}
	defer child.kill()
	return v.visit(ctx, child.url, work)
}

func (s *stage) visit(ctx context.Context, url string, work visit) error {
	nc, err := dialer(url)()
	if err != nil {
		return err
	}
	defer nc.Close()
	trader, err := client.New(nc, s.name)
	if err != nil {
		return err
	}
	return work(ctx, nc, trader)
}

// trade always writes something, since a NATS server that is killed with nothing
// new on disk has less to recover.
func (v *victim) trade(ctx context.Context, nc *nats.Conn, trader *client.Client) error {
	set := v.opts.Settings
	load := swaps(trader, set.InFlight, v.pool)
	if err := v.fill(ctx, load, max(v.operations-int(v.pool.done.Load()), set.InFlight), "filling a journal"); err != nil {
		return err
	}
	return v.passSnapshot(ctx, nc, v.pool, load, set.Replay)
}

// passSnapshot trades until the pool is exactly so many operations past its newest
// snapshot. A pool that has none yet replays everything, and is left as it is.
func (s *stage) passSnapshot(ctx context.Context, nc *nats.Conn, p *pool, l *load, want int) error {
	const tries = 40
	for range tries {
		behind, err := s.sinceSnapshot(ctx, nc, p)
		if err != nil || behind == want || behind == int(p.done.Load()) {
			return err
		}
		more := want - behind
		if more < 0 {
			more = want/2 + 1
		}
		if err := s.fill(ctx, l, more, "trading past a snapshot"); err != nil {
			return err
		}
	}
	return fmt.Errorf("pool %s cannot be stopped %d operations past a snapshot; choose a number nearer to, and below, the length of its cycle", p.name, want)
}

// sinceSnapshot counts the operations that a restart would replay.
func (s *stage) sinceSnapshot(ctx context.Context, nc *nats.Conn, p *pool) (int, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	js, err := jetstream.New(nc)
	if err != nil {
		return 0, err
	}
	keeper := snapshots.Keeper{Log: s.opts.Logger}
	if keeper.Store, err = blobs.Open(ctx, js, p.name, 1); err != nil {
		return 0, err
	}
	state, _, err := keeper.Load(ctx, ledger.Config{})
	if err != nil {
		return 0, err
	}
	return int(p.done.Load() - state.Seq()), nil
}

func (v *victim) restartPool(ctx context.Context) error {
	// It has no logger, since it is bound to warn of the crash.
	server, err := natsserver.Start(natsserver.Options{DataDir: v.data})
	if err != nil {
		return err
	}
	defer server.Shutdown()
	defer v.pool.stop()
	return v.visit(ctx, server.URL(), func(ctx context.Context, nc *nats.Conn, trader *client.Client) error {
		runtime.GC()
		err := span(v.profiles.record).around(ctx, func() error {
			began := time.Now()
			err := v.pool.start(ctx, dialer(server.URL()))
			if err == nil {
				err = v.pool.checkCount(ctx, trader)
			}
			v.poolTimes = append(v.poolTimes, time.Since(began).Seconds())
			return err
		})
		if err != nil {
			return err
		}
		replayed, err := v.sinceSnapshot(ctx, nc, v.pool)
		v.lengths, v.replayed = append(v.lengths, float64(v.pool.done.Load())), append(v.replayed, float64(replayed))
		return err
	})
}
