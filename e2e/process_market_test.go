//go:build unix

package e2e

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
)

// In the ring market each pool lists every token at a price of 1, so a workflow
// can go round the pools either way. Traders never run short. Purses hold so
// little that what a transfer between them does depends on its turn.
const ringMarket = `
pools:
  road:
    fee: 0.3%
    tokens: [{token: EUR, weight: 50%, reserve: 500000}, {token: FREIGHT, weight: 30%, reserve: 300000}, {token: CHARGE, weight: 20%, reserve: 200000}]
    shares: &shares {ann: 400000, bob: 300000, cyd: 300000}
    balances: &balances
      ann: &rich {EUR: 1000000, FREIGHT: 1000000, CHARGE: 1000000}
      bob: *rich
      cyd: *rich
      left: {EUR: 2}
      right: {EUR: 2}
  rail:
    fee: 0.1%
    tokens: [{token: EUR, weight: 20%, reserve: 200000}, {token: FREIGHT, weight: 60%, reserve: 600000}, {token: CHARGE, weight: 20%, reserve: 200000}]
    shares: *shares
    balances: *balances
  charging:
    tokens: [{token: EUR, weight: 1/3, reserve: 300000}, {token: FREIGHT, weight: 1/3, reserve: 300000}, {token: CHARGE, weight: 1/3, reserve: 300000}]
    shares: *shares
    balances: *balances
`

var (
	ringPools    = []string{"road", "rail", "charging"}
	ringTokens   = []string{"EUR", "FREIGHT", "CHARGE"}
	ringTraders  = []string{"ann", "bob", "cyd"}
	ringPurses   = []string{"left", "right"}
	ringAccounts = []string{"ann", "bob", "cyd", "left", "right"}
)

// site is a market of real processes, as its users reach it.
type site struct {
	*rig
	url string
	// path is that of the market file.
	path string
	file *marketfile.Market
	// keys is the folder of key files, if the market has accounts.
	keys    string
	clients map[string]*client.Client
}

func (r *rig) newSite(url, market string) *site {
	r.Helper()
	s := &site{rig: r, url: url, path: r.write("genesis.yaml", market), clients: map[string]*client.Client{}}
	var err error
	s.file, err = marketfile.Load(s.path)
	r.check(err)
	return s
}

// newLoneSite is for a market on one server, which is not yet started.
func (r *rig) newLoneSite(market string) *site {
	r.Helper()
	return r.newSite("nats://"+loopback(r.freePorts(1)), market)
}

// newKeyedSite is newLoneSite for a market with accounts. It also makes the keys
// named service and operator.
func (r *rig) newKeyedSite(market string, accounts ...string) *site {
	r.Helper()
	keys := r.TempDir()
	market += "accounts:\n"
	for _, name := range append([]string{"service", "operator"}, accounts...) {
		key := markettest.NewKey(r.T)
		r.check(key.Save(filepath.Join(keys, name+".nk")))
		if slices.Contains(accounts, name) {
			market += fmt.Sprintf("  %s: {nkey: %s}\n", name, key.Public)
		}
	}
	s := r.newLoneSite(market)
	s.keys = keys
	return s
}

func (s *site) address() string { return strings.TrimPrefix(s.url, "nats://") }
func (s *site) dataDir() string { return filepath.Join(s.dir, "data") }

func (s *site) serveArgs() []string {
	return []string{"serve", "--market", s.path, "--data", s.dataDir(), "--listen", s.address()}
}

func (s *site) startServe() *process {
	s.Helper()
	return s.start(s.serveArgs()...)
}

// configure writes the stock server's settings, with more for JetStream.
func (s *site) configure(jetStream string) string {
	s.Helper()
	config := fmt.Sprintf("listen: %s\njetstream {\nstore_dir: %q\nsync_interval: always\n%s\n}\n", s.address(), s.dataDir(), jetStream)
	if s.keys != "" {
		config += "include users.conf\n"
	}
	return s.write("nats.conf", config)
}

func (s *site) startServer(jetStream string) *process {
	s.Helper()
	server := s.launch("nats-server", "--config", s.configure(jetStream))
	server.awaitLog(regexp.MustCompile("Server is ready"))
	return server
}

func (s *site) poolArgs(pool string) []string {
	return s.keyed("service", "pool", pool, "--market", s.path, "--server", s.url, "--http", "127.0.0.1:0")
}

// startPools starts a node for each name, all at once.
func (s *site) startPools(pools ...string) (nodes []*process) {
	s.Helper()
	for _, pool := range pools {
		nodes = append(nodes, s.launch("crosspool", s.poolArgs(pool)...))
	}
	for _, node := range nodes {
		node.ready()
	}
	return nodes
}

func (s *site) startCoordinator() *process {
	s.Helper()
	return s.start(s.keyed("service", "coordinator", "--server", s.url)...)
}

func (s *site) keyFile(name string) string { return filepath.Join(s.keys, name+".nk") }

// keyed adds a key to a command line, if the market has accounts.
func (s *site) keyed(name string, args ...string) []string {
	if s.keys == "" {
		return args
	}
	return append(args, "--nkey", s.keyFile(name))
}

func (s *site) login(name string) []nats.Option {
	s.Helper()
	if s.keys == "" {
		return nil
	}
	key, err := nats.NkeyOptionFromSeed(s.keyFile(name))
	s.check(err)
	return []nats.Option{key}
}

// as returns an account's client, which lasts as long as the test.
func (s *site) as(account string) *client.Client {
	s.Helper()
	if s.clients[account] == nil {
		c, err := client.Connect(s.url, account, s.login(account)...)
		s.check(err)
		s.Cleanup(c.Close)
		s.clients[account] = c
	}
	return s.clients[account]
}

// operator returns a new connection that may use JetStream.
func (s *site) operator() (*nats.Conn, jetstream.JetStream) {
	s.Helper()
	nc, err := nats.Connect(s.url, s.login("operator")...)
	s.check(err)
	s.Cleanup(nc.Close)
	js, err := jetstream.New(nc)
	s.check(err)
	return nc, js
}

// audit runs the audit command, and requires an exit code.
func (s *site) audit(exit int) (output string) {
	s.Helper()
	audit := s.launch("crosspool", s.keyed("operator", "audit", "--server", s.url, "--timeout", patience.String())...)
	audit.wantExit(exit)
	return audit.log()
}
