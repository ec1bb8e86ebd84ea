package natsserver

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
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
	// The connections are counted after countEvery, and eachConnection for each.
	countEvery     = 40 * time.Millisecond
	eachConnection = 100 * time.Microsecond
	// The server's total of subscriptions is read every lookEvery. A burst is so many more.
	lookEvery = 10 * time.Millisecond
	burst     = 1000
	// warnEvery is how often one account is logged.
	warnEvery = time.Minute
)

// keyLimits closes the connections that an account's key has too many. NATS counts
// nothing by key, and has no hook for a subscription, so this follows the event.
type keyLimits struct {
	nats *server.Server
	log  *slog.Logger

	mu sync.Mutex
	// accounts has the name of each key that is an account's.
	accounts map[string]string
	warned   map[string]time.Time
	// open are the numbers of the connections last seen, which end with newest.
	open   []uint64
	newest uint64
}

// usage is what a key has.
type usage struct{ connections, subscriptions, unread int }

func (k *keyLimits) setUsers(users []access.User) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.accounts = map[string]string{}
	for _, user := range users {
		if user.Account != "" {
			k.accounts[user.NKey] = user.Account
		}
	}
}

// watch goes through all the connections, less often the more there are.
func (k *keyLimits) watch(ctx context.Context) {
	go k.watchBursts(ctx)
	for sleep.For(ctx, countEvery+time.Duration(k.nats.NumClients())*eachConnection) == nil {
		k.cutExcess(k.connections(0))
	}
}

// watchBursts is for a flood of subscriptions, in which each connection's lock is so
// busy that going through them in turn takes up to a second. It looks at them all at
// once, by number: those last seen, and as many as one key could have opened since.
func (k *keyLimits) watchBursts(ctx context.Context) {
	for fewest := uint32(0); sleep.For(ctx, lookEvery) == nil; {
		subscriptions := k.nats.NumSubscriptions()
		if fewest = min(fewest, subscriptions); subscriptions-fewest < burst {
			continue
		}
		fewest = subscriptions
		k.mu.Lock()
		ids := slices.Clone(k.open)
		for id := range uint64(maxKeyConnections) {
			ids = append(ids, k.newest+1+id)
		}
		k.mu.Unlock()
		found := make([][]*server.ConnInfo, len(ids))
		var looking sync.WaitGroup
		for i, id := range ids {
			looking.Go(func() { found[i] = k.connections(id) })
		}
		looking.Wait()
		k.cutExcess(slices.Concat(found...))
	}
}

// connections returns the open one with a number, or for 0 all of them, oldest first.
func (k *keyLimits) connections(id uint64) []*server.ConnInfo {
	found, err := k.nats.Connz(&server.ConnzOptions{CID: id, Username: true, Sort: server.ByCid, Limit: maxConnections})
	if err != nil {
		k.log.Error("cannot count the accounts' connections", "cause", err)
		return nil
	}
	return slices.DeleteFunc(found.Conns, func(conn *server.ConnInfo) bool { return conn.Stop != nil })
}

// cutExcess leaves each account the oldest of its connections that fit.
func (k *keyLimits) cutExcess(conns []*server.ConnInfo) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.open = k.open[:0]
	for _, conn := range conns {
		k.open, k.newest = append(k.open, conn.Cid), conn.Cid
	}
	// Those with no subscription come last. One may only have claimed its key so
	// far, and must not push out the key's holder.
	slices.SortStableFunc(conns, func(a, b *server.ConnInfo) int { return cmp.Compare(min(b.NumSubs, 1), min(a.NumSubs, 1)) })
	kept := map[string]usage{}
	for _, conn := range conns {
		account, limited := k.accounts[conn.AuthorizedUser]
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
		go func() { _ = k.nats.DisconnectClientByID(conn.Cid) }() // fails only if it has gone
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
