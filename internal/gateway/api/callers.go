package api

import (
	"net/http"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/gateway/token"
	"github.com/crosspool/crosspool/messages"
)

// use is a kind of work that a caller has under way.
type use int

const (
	request use = iota
	stream
	// overview is a request that asks every pool and calendar.
	overview
)

// MaxRequests is how many requests one account can have under way.
const MaxRequests = 256

// bounds has the most of each use that can be under way.
var bounds = [...]struct {
	what              string
	perAccount, total int
}{
	request:  {what: "requests", perAccount: MaxRequests, total: 4096},
	stream:   {what: "streams", perAccount: 32, total: 512},
	overview: {what: "overviews", perAccount: 8, total: 64},
}

// maxCallers is how many accounts keep their client before the idle ones lose it.
const maxCallers = 1024

// callers gives each account a client, and bounds what it has under way. Those who
// name no account count as one.
type callers struct {
	nc     *nats.Conn
	public *client.Client

	mu        sync.Mutex
	byAccount map[string]*caller
	under     [len(bounds)]int
}

type caller struct {
	under [len(bounds)]int
	// client is made on first use, outside the lock, since that waits for the server.
	client func() (*client.Client, error)
	close  func()
}

func newCallers(nc *nats.Conn, public *client.Client) *callers {
	return &callers{nc: nc, public: public, byAccount: map[string]*caller{}}
}

// enter counts one use until leave is called, and returns the account's client.
func (all *callers) enter(account string, kind use) (c *client.Client, leave func(), err error) {
	one, err := all.count(account, kind)
	if err != nil {
		return nil, nil, err
	}
	c, err = one.client()
	leave = func() {
		all.mu.Lock()
		defer all.mu.Unlock()
		one.under[kind]--
		all.under[kind]--
		// The server may allow the next try.
		if err != nil && all.byAccount[account] == one {
			delete(all.byAccount, account)
		}
	}
	if err != nil {
		leave()
		return nil, nil, messages.ErrUnavailable.Errorf("the API cannot act for %s on the NATS server, which may need new permissions: %v", account, err)
	}
	return c, leave, nil
}

func (all *callers) count(account string, kind use) (*caller, error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	one := all.byAccount[account]
	if one == nil {
		if len(all.byAccount) >= maxCallers {
			all.drop(func(_ string, other *caller) bool { return other.under == [len(bounds)]int{} })
		}
		one = all.newCaller(account)
		all.byAccount[account] = one
	}
	switch bound := bounds[kind]; {
	case one.under[kind] >= bound.perAccount:
		return nil, withStatus(http.StatusTooManyRequests, messages.ErrOverloaded.Errorf("this account has %d %s under way already", bound.perAccount, bound.what))
	case all.under[kind] >= bound.total:
		return nil, messages.ErrOverloaded.Errorf("the API has %d %s under way already", bound.total, bound.what)
	}
	one.under[kind]++
	all.under[kind]++
	return one, nil
}

func (all *callers) newCaller(account string) *caller {
	if account == "" {
		return &caller{client: func() (*client.Client, error) { return all.public, nil }, close: func() {}}
	}
	connect := sync.OnceValues(func() (*client.Client, error) { return client.New(all.nc, account) })
	return &caller{client: connect, close: func() {
		if c, err := connect(); err == nil {
			c.Close()
		}
	}}
}

// keepOnly closes the clients of accounts with no token left. The server ends their
// subscriptions, so they would hear no answer if the account got a token again.
func (all *callers) keepOnly(grants []token.Grant) {
	kept := map[string]bool{"": true}
	for _, grant := range grants {
		kept[grant.Account] = true
	}
	all.mu.Lock()
	defer all.mu.Unlock()
	all.drop(func(account string, _ *caller) bool { return !kept[account] })
}

func (all *callers) drop(unwanted func(account string, one *caller) bool) {
	for account, one := range all.byAccount {
		if unwanted(account, one) {
			delete(all.byAccount, account)
			go one.close()
		}
	}
}
