package natsserver

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/values/sleep"
)

// What one account's key may have, over all its connections.
const (
	maxKeyConnections   = 1024
	maxKeySubscriptions = 8192
)

const (
	// The server's totals are read every lookEvery. Going through the connections
	// costs more, so it waits for countEvery unless subscriptions come in a burst.
	lookEvery  = 10 * time.Millisecond
	countEvery = 100 * time.Millisecond
	burst      = 1000
	// warnEvery is how often one account is logged.
	warnEvery = time.Minute
)

// keyLimits closes the connections that an account's key has too many. NATS counts
// nothing by key, and has no hook for a subscription, so this follows the event.
type keyLimits struct {
	nats *server.Server
	log  *slog.Logger
	// accounts has the name of each key that is an account's.
	accounts atomic.Pointer[map[string]string]
	warned   map[string]time.Time
}

// usage is what a key has, or the whole server.
type usage struct{ connections, subscriptions int }

func (k *keyLimits) setUsers(users []access.User) {
	accounts := map[string]string{}
	for _, user := range users {
		if user.Account != "" {
			accounts[user.NKey] = user.Account
		}
	}
	k.accounts.Store(&accounts)
}

// watch goes through the connections only when a total has grown, so idle ones cost nothing.
func (k *keyLimits) watch(ctx context.Context) {
	var least usage // since the last count
	var counted time.Time
	for sleep.For(ctx, lookEvery) == nil {
		now := usage{connections: k.nats.NumClients(), subscriptions: int(k.nats.NumSubscriptions())}
		least = usage{min(least.connections, now.connections), min(least.subscriptions, now.subscriptions)}
		if now.subscriptions-least.subscriptions >= burst || now != least && time.Since(counted) >= countEvery {
			if least = now; k.cutExcess() {
				least = usage{}
			}
			counted = time.Now()
		}
	}
}

// cutExcess leaves each account the oldest of its connections that fit.
func (k *keyLimits) cutExcess() (cut bool) {
	all, err := k.nats.Connz(&server.ConnzOptions{Username: true, Sort: server.ByCid, Limit: maxConnections})
	if err != nil {
		k.log.Error("cannot count the accounts' connections", "cause", err)
		return false
	}
	// Those with no subscription come last. One may only have claimed its key so
	// far, and must not push out the key's holder.
	slices.SortStableFunc(all.Conns, func(a, b *server.ConnInfo) int { return cmp.Compare(min(b.NumSubs, 1), min(a.NumSubs, 1)) })
	accounts, kept := *k.accounts.Load(), map[string]usage{}
	var closing sync.WaitGroup
	defer closing.Wait()
	for _, conn := range all.Conns {
		account, limited := accounts[conn.AuthorizedUser]
		if !limited {
			continue
		}
		with := usage{connections: kept[account].connections + 1, subscriptions: kept[account].subscriptions + int(conn.NumSubs)}
		if with.connections <= maxKeyConnections && with.subscriptions <= maxKeySubscriptions {
			kept[account] = with
			continue
		}
		cut = true
		k.warn(account)
		// Closing one takes a while, in which the others would go on subscribing.
		closing.Go(func() { _ = k.nats.DisconnectClientByID(conn.Cid) }) // fails only if it has gone
	}
	return cut
}

func (k *keyLimits) warn(account string) {
	if time.Since(k.warned[account]) < warnEvery {
		return
	}
	k.warned[account] = time.Now()
	k.log.Warn("an account has too many connections or subscriptions; closing its newest connections",
		"account", account, "max_connections", maxKeyConnections, "max_subscriptions", maxKeySubscriptions)
}
