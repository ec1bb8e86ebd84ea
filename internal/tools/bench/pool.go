package bench

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

// pool is a pool of the bench's, which may be stopped and started again.
type pool struct {
	name string
	// file is its market file, for another process to run it.
	file   []byte
	config poolnode.Config
	// node and nc are set while it runs in this process.
	node *poolnode.Node
	nc   *nats.Conn
	// done counts its receipts.
	done atomic.Uint64
}

// The tokens are the bench's own, so no route of a real market leads through
// its pools. All are worth about the same, and swaps go both ways, so that
// prices stay put however long the run.
const (
	tokenA = "BENCH_A"
	tokenB = "BENCH_B"

	poolFile = `pools:
  %[1]s:
    fee: 0.3%%
    tokens:
      - {token: BENCH_A, weight: 50%%, reserve: 5000000.123456789012345678}
      - {token: BENCH_B, weight: 30%%, reserve: 3000000.987654321098765432}
      - {token: BENCH_C, weight: 20%%, reserve: 2000000.555555555555555557}
    shares: {%[2]s: 10000000}
    balances:
      %[2]s: {BENCH_A: 1000000000000000, BENCH_B: 1000000000000000}
`
)

func describePool(name, owner string, opts *Options) *pool {
	return describe(poolFile, name, owner, opts)
}

// describe takes the market file of one pool or calendar, with places for its name and owner.
func describe(template, name, owner string, opts *Options) *pool {
	text := fmt.Appendf(nil, template, name, owner)
	file, err := marketfile.Parse("bench", text)
	if err != nil {
		panic(err) // the text is fixed, and the names are made here
	}
	return &pool{name: name, file: text, config: poolnode.Config{
		Genesis: file.Nodes()[0], Replicas: opts.Settings.Replicas, Seize: true, Logger: opts.Logger,
	}}
}

// writeFile stores the pool's market file in a folder, and returns its path.
func (p *pool) writeFile(dir string) (string, error) {
	path := filepath.Join(dir, p.name+".yaml")
	return path, os.WriteFile(path, p.file, 0o600)
}

// fund adds accounts to the genesis.
func (p *pool) fund(accounts []string) {
	for _, account := range accounts {
		p.config.Genesis.Balances[account] = allowance
	}
}

var allowance = messages.Amounts{tokenA: messages.MustAmount("10000000"), tokenB: messages.MustAmount("10000000")}

func (p *pool) start(ctx context.Context, dial func(...nats.Option) (*nats.Conn, error)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	nc, err := dial(market.ServiceOptions("pool "+p.name, p.config.Logger)...)
	if err != nil {
		return err
	}
	ctx, cancel := setupContext(ctx)
	defer cancel()
	if p.node, err = poolnode.Start(ctx, nc, p.config); err != nil {
		nc.Close()
		return err
	}
	p.nc = nc
	return nil
}

func (p *pool) stop() {
	if p.node != nil {
		stopService(p.node)
		market.Hangup(p.nc)
		p.node, p.nc = nil, nil
	}
}

func (p *pool) checkCount(ctx context.Context, trader *client.Client) error {
	state, err := trader.State(ctx, p.name)
	if err == nil && state.Seq != p.done.Load() {
		err = fmt.Errorf("pool %s has executed %d operations, but %d were counted", p.name, state.Seq, p.done.Load())
	}
	return err
}
