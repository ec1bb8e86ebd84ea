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
	// maxKeyUnread is the bytes that wait to be sent. NATS allows twice that to each connection.
	maxKeyUnread = 32 << 20
)

const (
	// The server's totals are read every lookEvery. Going through the connections costs
	// more, so it waits for countEvery and eachConnection, unless subscriptions come in a burst.
	lookEvery      = 10 * time.Millisecond
	countEvery     = 40 * time.Millisecond
	eachConnection = 100 * time.Microsecond
	burst          = 1000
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

// usage is what a key has.
type usage struct{ connections, subscriptions, unread int }

func (k *keyLimits) setUsers(users []access.User) {
	accounts := map[string]string{}
	for _, user := range users {
		if user.Account != "" {
			accounts[user.NKey] = user.Account
		}
	}
	k.accounts.Store(&accounts)
}

func (k *keyLimits) watch(ctx context.Context) {
	var fewest uint32 // subscriptions, since the last count
	var due time.Time
	for sleep.For(ctx, lookEvery) == nil {
		subscriptions := k.nats.NumSubscriptions()
		if fewest = min(fewest, subscriptions); subscriptions-fewest >= burst || time.Now().After(due) {
			k.cutExcess()
			fewest, due = subscriptions, time.Now().Add(countEvery+time.Duration(k.nats.NumClients())*eachConnection)
		}
	}
}

// cutExcess leaves each account the oldest of its connections that fit.
func (k *keyLimits) cutExcess() {
	all, err := k.nats.Connz(&server.ConnzOptions{Username: true, Sort: server.ByCid, Limit: maxConnections})
	if err != nil {
		k.log.Error("cannot count the accounts' connections", "cause", err)
		return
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
		has := kept[account]
		with := usage{has.connections + 1, has.subscriptions + int(conn.NumSubs), has.unread + conn.Pending}
		if with.connections <= maxKeyConnections && with.subscriptions <= maxKeySubscriptions && with.unread <= maxKeyUnread {
			kept[account] = with
			continue
		}
		k.warn(account)
		// Closing one takes a while, in which the others would go on subscribing.
		closing.Go(func() { _ = k.nats.DisconnectClientByID(conn.Cid) }) // fails only if it has gone
	}
}

func (k *keyLimits) warn(account string) {
	if time.Since(k.warned[account]) < warnEvery {
		return
	}
	k.warned[account] = time.Now()
	k.log.Warn("an account has too many connections, subscriptions or unread bytes; closing its newest connections",
		"account", account, "max_connections", maxKeyConnections, "max_subscriptions", maxKeySubscriptions, "max_unread_bytes", maxKeyUnread)
}
