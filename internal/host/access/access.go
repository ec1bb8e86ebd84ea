// Package access defines who may publish and subscribe to what in a market with
// accounts. The embedded server and the configuration printed for a stock
// server both come from here.
//
// NATS checks subjects and never reply subjects. The services check those.
package access

import (
	"fmt"
	"maps"
	"slices"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/internal/gateway/token"
	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/messages"
)

// Policy lists every key that may connect. Keys are public nkeys.
type Policy struct {
	Accounts []Account
	// Services are the keys of pool nodes and coordinators.
	Services []string
	// Operators are the keys of those who audit, back up and restore.
	Operators []string
	// Gateways are the keys of the HTTP API. They may do what the Tokens grant, and no more.
	Gateways []string
	Tokens   []token.Grant
}

// Account is a name and the key that may act under it.
type Account struct {
	Name string
	// NKey is a user's public nkey.
	NKey string
}

// User is one key and what it may do.
type User struct {
	// Label says whose key it is, such as "account fleet".
	Label string
	NKey  string
	// Account is empty unless the key is an account's.
	Account string
	Permissions
}

// Permissions are lists of subjects. Publish and Subscribe are never empty,
// which to NATS would allow everything.
type Permissions struct {
	Publish []string
	// NeverPublish are the exceptions to Publish.
	NeverPublish []string
	Subscribe    []string
}

// Users returns services, operators, gateways and accounts, in that order. A key that is
// given twice is an error, since one of its roles would be lost unseen.
func (p Policy) Users() ([]User, error) {
	users := make([]User, 0, len(p.Services)+len(p.Operators)+len(p.Accounts))
	for _, key := range p.Services {
		users = append(users, User{Label: "a service", NKey: key, Permissions: service()})
	}
	for _, key := range p.Operators {
		users = append(users, User{Label: "an operator", NKey: key, Permissions: operator()})
	}
	for _, key := range p.Gateways {
		permissions, err := gateway(p.Tokens)
		if err != nil {
			return nil, err
		}
		users = append(users, User{Label: "a gateway", NKey: key, Permissions: permissions})
	}
	for _, account := range p.Accounts {
		// A name with a dot or a wildcard would widen the subjects made from it.
		name, err := messages.Name(account.Name)
		if err != nil {
			return nil, fmt.Errorf("account: %w", err)
		}
		users = append(users, User{Label: "account " + name, NKey: account.NKey, Account: name, Permissions: client(name)})
	}
	labels := make(map[string]string, len(users))
	for _, user := range users {
		if _, err := PublicKey(user.NKey); err != nil {
			return nil, fmt.Errorf("the key of %s %w", user.Label, err)
		}
		if first, taken := labels[user.NKey]; taken {
			return nil, fmt.Errorf("%s and %s share the key %s; each needs its own", first, user.Label, user.NKey)
		}
		labels[user.NKey] = user.Label
	}
	return users, nil
}

// client may act and read as one account, and read what is public.
func client(account string) (p Permissions) {
	for _, subject := range subjects.All {
		p.allow(subject, account)
	}
	p.allowAsks(account)
	p.Publish = append(p.Publish, "$SRV.PING", "$SRV.PING.>", "$SRV.INFO", "$SRV.INFO.>", "$SRV.STATS", "$SRV.STATS.>")
	p.Subscribe = append(p.Subscribe, messages.InboxPrefix(account)+".>")
	return p
}

// gateway may read what is public, read as each account that has a token, and write as
// each whose token may. It has no part in storage or in the services' own subjects.
func gateway(tokens []token.Grant) (Permissions, error) {
	p := Permissions{Subscribe: []string{dashboardInboxes}}
	writes := map[string]bool{}
	for _, grant := range tokens {
		name, err := messages.Name(grant.Account)
		if err != nil {
			return p, fmt.Errorf("token: %w", err)
		}
		writes[name] = writes[name] || !grant.ReadOnly
	}
	accounts := slices.Sorted(maps.Keys(writes))
	for _, account := range accounts {
		p.allowAsks(account)
		p.Subscribe = append(p.Subscribe, messages.InboxPrefix(account)+".>")
	}
	for _, subject := range subjects.All {
		if !subject.Personal() {
			p.allow(subject, "")
			continue
		}
		for _, account := range accounts {
			if writes[account] || !subject.Writes {
				p.allow(subject, account)
			}
		}
	}
	return p, nil
}

func (p *Permissions) allow(subject subjects.Subject, account string) {
	if subject.Kind == subjects.Feed {
		p.Subscribe = append(p.Subscribe, subject.For("*", account))
	} else {
		p.Publish = append(p.Publish, subject.For("*", account))
	}
}

func (p *Permissions) allowAsks(account string) {
	p.Publish = append(p.Publish, subjects.Node.Asks("*", account), subjects.Coordinator.Asks("", account))
}

const inboxes = "_INBOX.>"

// dashboardInboxes are those of a coordinator's dashboard, which asks as a client
// does. They are no account's, since accounts' names are in lower case.
const dashboardInboxes = "_INBOX.DASHBOARD.>"

// service may use every subject of the market and of its storage. It never has
// a reason to act for an account, so a reply steered there goes nowhere even if
// the service's own check were to miss it.
func service() Permissions {
	both := func(more ...string) []string {
		return append([]string{
			messages.Prefix + ">", peer.Prefix + ">", stream.SubjectPrefix + ">", peer.InboxPrefix + ".>",
			"$SRV.>", "$JS.>", "$KV.>", "$O.>",
		}, more...)
	}
	p := Permissions{Publish: both(inboxes, stream.SyncSubject), Subscribe: both(dashboardInboxes)}
	for _, subject := range subjects.All {
		if subject.Writes {
			p.NeverPublish = append(p.NeverPublish, subject.For("*", "*"))
		}
	}
	return p
}

// operator is a service that can use the inboxes of ordinary tools.
func operator() Permissions {
	p := service()
	p.Subscribe = append(p.Subscribe, inboxes)
	return p
}
