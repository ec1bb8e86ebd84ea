package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/coordinator"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

const (
	accessPools = `
pools:
  road: &pool
    tokens: [{token: KM, weight: 50%, reserve: 1000}, {token: EUR, weight: 50%, reserve: 1000}]
    shares: {owner: 1000}
    balances: {ann: {EUR: 100}, bob: {EUR: 100}}
  rail: *pool
calendars:
  depot: {owner: bob, money: EUR, capacity: 10, price: {empty: 1, full: 1}, balances: {ann: {EUR: 100}, bob: {EUR: 100}}}
`
	accessServices = 4 // two pools, a calendar and a coordinator
	accessPatience = 30 * time.Second

	accessRedeem = `{"op":"redeem","amounts":{"EUR":"1"}}`
	accessCarry  = `{"carry":[{"from":"road","to":"rail","amounts":{"EUR":"1"}}]}`
)

// accessMarket is a market with accounts, and a connection for each role.
type accessMarket struct {
	url                string
	ann, bob, operator *accessConn
}

// accessRun runs a test on the embedded server, and on a stock one that reads
// the printed configuration.
func accessRun(t *testing.T, test func(*testing.T, *accessMarket)) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T, *marketfile.Market) (string, access.Key){
		"embedded": accessStartEmbedded, "stock": accessStartStock,
	} {
		t.Run(name, func(t *testing.T) {
			file, ann, bob := markettest.Parse(t, accessPools), markettest.NewKey(t), markettest.NewKey(t)
			file.Accounts = []access.Account{{Name: "ann", NKey: ann.Public}, {Name: "bob", NKey: bob.Public}}
			url, operator := start(t, file)
			test(t, &accessMarket{
				url:      url,
				ann:      accessDial(t, url, ann, messages.InboxPrefix("ann")),
				bob:      accessDial(t, url, bob, messages.InboxPrefix("bob")),
				operator: accessDial(t, url, operator, peer.InboxPrefix),
			})
		})
	}
}

func accessStartEmbedded(t *testing.T, file *marketfile.Market) (url string, operator access.Key) {
	m := markettest.Start(t, file)
	operator, err := access.ReadKey(market.OperatorKeyPath(m.Options.DataDir))
	accessCheck(t, err)
	return m.URL(), operator
}

func accessStartStock(t *testing.T, file *marketfile.Market) (url string, operator access.Key) {
	service, operator := markettest.NewKey(t), markettest.NewKey(t)
	users, err := access.Policy{Accounts: file.Accounts, Services: []string{service.Public}, Operators: []string{operator.Public}}.Users()
	accessCheck(t, err)
	var printed bytes.Buffer
	accessCheck(t, access.WriteConfig(&printed, users))
	dir := t.TempDir()
	config := fmt.Appendf(nil, "jetstream { store_dir: %q, sync_interval: always }\ninclude users.conf\n", dir)
	accessCheck(t, os.WriteFile(filepath.Join(dir, "users.conf"), printed.Bytes(), 0o600))
	accessCheck(t, os.WriteFile(filepath.Join(dir, "nats.conf"), config, 0o600))
	options, err := server.ProcessConfigFile(filepath.Join(dir, "nats.conf"))
	accessCheck(t, err)
	url = natstest.Stock(t, options).ClientURL()

	ctx, nc := natstest.Context(t), accessDial(t, url, service, peer.InboxPrefix).Conn
	quiet := slog.New(slog.DiscardHandler)
	keep := func(service market.Service, err error) {
		accessCheck(t, err)
		t.Cleanup(func() {
			ctx, cancel := context.WithTimeout(context.Background(), accessPatience)
			defer cancel()
			accessCheck(t, service.Stop(ctx))
		})
	}
	for _, genesis := range file.Nodes() {
		keep(poolnode.Start(ctx, nc, poolnode.Config{Genesis: genesis, Accounts: true, Logger: quiet}))
	}
	keep(coordinator.Start(ctx, nc, coordinator.Config{Logger: quiet}))
	return url, operator
}

func accessCheck(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// accessConn is a connection that keeps the server's complaints.
type accessConn struct {
	*nats.Conn
	t      *testing.T
	errors chan error
}

func accessDial(t *testing.T, url string, key access.Key, inbox string) *accessConn {
	c := &accessConn{t: t, errors: make(chan error, 1000)}
	c.Conn = natstest.Dial(t, url, key.Login(), nats.CustomInboxPrefix(inbox),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { c.errors <- err }))
	return c
}

// ask makes a request that must be answered and not refused.
func (c *accessConn) ask(subject, body string) []byte {
	c.t.Helper()
	reply, err := c.Request(subject, []byte(body), accessPatience)
	if err != nil {
		c.t.Fatalf("%s: %v", subject, err)
	}
	if reply.Header.Get("Nats-Service-Error") != "" {
		c.t.Fatalf("%s: %s", subject, reply.Data)
	}
	return reply.Data
}

// watch returns a subscription that the server has seen.
func (c *accessConn) watch(subject string) *nats.Subscription {
	c.t.Helper()
	sub, err := c.SubscribeSync(subject)
	accessCheck(c.t, errors.Join(err, c.Flush()))
	return sub
}

func (c *accessConn) next(sub *nats.Subscription) *nats.Msg {
	c.t.Helper()
	msg, err := sub.NextMsg(accessPatience)
	if err != nil {
		c.t.Fatalf("%s: %v", sub.Subject, err)
	}
	return msg
}

// received returns what the server has sent to a subscription so far.
func (c *accessConn) received(sub *nats.Subscription) []*nats.Msg {
	c.t.Helper()
	accessCheck(c.t, c.Flush())
	count, _, err := sub.Pending()
	accessCheck(c.t, err)
	msgs := make([]*nats.Msg, count)
	for i := range msgs {
		msgs[i] = c.next(sub)
	}
	return msgs
}

// wantViolation takes the server's next complaint, which must name the subject.
func (c *accessConn) wantViolation(subject string) {
	c.t.Helper()
	select {
	case err := <-c.errors:
		if !errors.Is(err, nats.ErrPermissionViolation) || !strings.Contains(err.Error(), `"`+subject+`"`) {
			c.t.Fatalf("got %v, want a permissions violation for %s", err, subject)
		}
	case <-time.After(accessPatience):
		c.t.Fatalf("the server allowed %s", subject)
	}
}

func (c *accessConn) cannotPublish(body string, subjects ...string) {
	c.t.Helper()
	for _, subject := range subjects {
		accessCheck(c.t, c.PublishRequest(subject, c.NewInbox(), []byte(body)))
		c.wantViolation(subject)
	}
}

func (c *accessConn) cannotSubscribe(subjects ...string) {
	c.t.Helper()
	for _, subject := range subjects {
		c.watch(subject)
		c.wantViolation(subject)
	}
}

func (c *accessConn) wantEuros(account, want string) {
	c.t.Helper()
	var got messages.Account
	accessCheck(c.t, json.Unmarshal(c.ask(messages.AccountSubject("road", account), ""), &got))
	if got.Balances["EUR"].String() != want {
		c.t.Errorf("%s has %s, want EUR=%s", account, got.Balances, want)
	}
}

func TestAccessNeedsAListedKey(t *testing.T) {
	accessRun(t, func(t *testing.T, m *accessMarket) {
		stranger := markettest.NewKey(t)
		forged := stranger
		forged.Public = m.ann.Opts.Nkey
		for name, login := range map[string]nats.Option{
			"no key": nats.Name(""), "an unlisted key": stranger.Login(), "ann's public key alone": forged.Login(),
		} {
			if _, err := nats.Connect(m.url, login); !errors.Is(err, nats.ErrAuthorization) {
				t.Errorf("%s: got %v, want a refusal", name, err)
			}
		}
		m.ann.ask(messages.StateSubject("road"), "")
	})
}

func TestAccessCannotActAsAnother(t *testing.T) {
	accessRun(t, func(_ *testing.T, m *accessMarket) {
		m.ann.cannotPublish(accessRedeem,
			messages.OpSubject("road", "bob"), messages.OpSubject("road", "*"), messages.OpSubject("road", "ANN"),
			messages.OpSubject("road", "bob.ann"), messages.OpSubject("road", "ann.bob"))
		m.ann.cannotPublish(accessCarry, messages.WorkflowSubject("bob"))
		m.operator.cannotPublish(accessRedeem, messages.OpSubject("road", "bob"), messages.WorkflowSubject("bob"))

		m.ann.ask(messages.OpSubject("road", "ann"), accessRedeem)
		m.ann.ask(messages.WorkflowSubject("ann"), accessCarry)
		m.ann.wantEuros("ann", "98")
		m.bob.wantEuros("bob", "100")
	})
}

func TestAccessCannotTakeAnothersTurn(t *testing.T) {
	accessRun(t, func(_ *testing.T, m *accessMarket) {
		for _, query := range []string{messages.StateSubject("road"), messages.PoolsSubject} {
			m.ann.ask(subjects.Ask(query, "ann"), "")
			m.ann.cannotPublish("", subjects.Ask(query, "bob"))
		}
	})
}

func TestAccessCannotReadAnothersBalance(t *testing.T) {
	accessRun(t, func(_ *testing.T, m *accessMarket) {
		m.ann.cannotPublish("", messages.AccountSubject("road", "bob"), messages.HistorySubject("road", "bob"),
			messages.AccountSubject("road", "*"))
		m.ann.wantEuros("ann", "100")
		m.ann.ask(messages.HistorySubject("road", "ann"), "")
	})
}

func TestAccessToACalendar(t *testing.T) {
	accessRun(t, func(t *testing.T, m *accessMarket) {
		updates := m.ann.watch(messages.CalendarSubject("depot"))
		book := fmt.Sprintf(`{"op":"book","amount":"1","until":%q}`, time.Now().Add(time.Hour).UTC().Format(time.RFC3339))
		m.bob.ask(messages.OpSubject("depot", "bob"), book)
		m.ann.ask(messages.OpSubject("depot", "ann"), book)
		m.ann.ask(messages.SlotsSubject("depot"), "")
		m.bob.ask(messages.TakingsSubject("depot", "bob"), "")
		if update := m.ann.next(updates).Data; bytes.Contains(update, []byte(`"account"`)) {
			t.Errorf("got the public update %s, want it to name no holder", update)
		}
		for reader, want := range map[*accessConn]struct {
			account  string
			bookings int
		}{m.ann: {"ann", 1}, m.bob: {"bob", 2}} {
			page := reader.ask(messages.BookingsSubject("depot", want.account), "")
			if got := bytes.Count(page, []byte(`"booking":`)); got != want.bookings {
				t.Errorf("%s sees %s, want %d bookings", want.account, page, want.bookings)
			}
		}
		reply, err := m.ann.Request(messages.TakingsSubject("depot", "ann"), nil, accessPatience)
		if err != nil || !bytes.Contains(reply.Data, []byte(messages.ErrNotPermitted)) {
			t.Errorf("ann asks for the takings and gets %v, %v, want not_permitted", reply, err)
		}
		m.ann.cannotPublish("", messages.BookingsSubject("depot", "bob"), messages.TakingsSubject("depot", "bob"),
			messages.CalendarSubject("depot"), messages.ReceiptSubject("bob"))
		m.ann.cannotSubscribe(messages.ReceiptSubject("bob"), messages.BookingsSubject("depot", "bob"), messages.SlotsSubject("depot"))
	})
}

func TestAccessCannotReadAnothersReplies(t *testing.T) {
	accessRun(t, func(_ *testing.T, m *accessMarket) {
		m.ann.cannotSubscribe(">", "_INBOX.>", "_INBOX.*.>", "_INBOX.bob.>", "_INBOX.annette.>", peer.InboxPrefix+".>",
			messages.ReceiptSubject("bob"), messages.ReceiptSubject("*"),
			messages.Prefix+">", messages.OpSubject("road", "bob"), "crosspool.*.price.*")

		receipts := m.bob.watch(messages.ReceiptSubject("bob"))
		accessCheck(m.bob.t, m.bob.Publish(messages.OpSubject("road", "bob"), []byte(accessRedeem)))
		m.bob.next(receipts)
		m.bob.wantEuros("bob", "99")
	})
}

func TestAccessCannotAnswerForAService(t *testing.T) {
	accessRun(t, func(_ *testing.T, m *accessMarket) {
		m.ann.cannotSubscribe(messages.StateSubject("road"), messages.PlanSubject, messages.OpSubject("road", "ann"), "$SRV.PING")
		m.ann.cannotPublish(`{"ok":true}`, "_INBOX.bob.1", messages.ReceiptSubject("bob"), peer.InboxPrefix+".1")
		m.bob.ask("$SRV.PING", "")
	})
}

func TestAccessCannotPublishAPrice(t *testing.T) {
	accessRun(t, func(t *testing.T, m *accessMarket) {
		prices := m.bob.watch(messages.PriceSubject("*"))
		m.ann.cannotPublish("forged", messages.PriceSubject("road"), messages.PriceSubject("new"))

		// A forged price would arrive before that of this swap.
		m.ann.ask(messages.OpSubject("road", "ann"), `{"op":"swap","sell":"EUR","buy":"KM","amount_in":"1"}`)
		for state := (messages.State{}); state.Seq == 0; {
			accessCheck(t, json.Unmarshal(m.bob.next(prices).Data, &state))
		}
	})
}

func TestAccessCannotSendAHoldOrACommit(t *testing.T) {
	accessRun(t, func(t *testing.T, m *accessMarket) {
		request := codec.Encode(&peer.Request{State: true})
		m.ann.cannotPublish(string(request), peer.Subject("road"))
		m.ann.cannotSubscribe(peer.Subject("road"), peer.Prefix+">")

		var reply peer.Reply
		accessCheck(t, codec.Decode(m.operator.ask(peer.Subject("road"), string(request)), &reply))
		if reply.State == nil {
			t.Errorf("the operator got %+v, want the state", reply)
		}
		m.ann.ask(messages.WorkflowSubject("ann"), accessCarry)
	})
}

func TestAccessCannotReachJetStream(t *testing.T) {
	accessRun(t, func(t *testing.T, m *accessMarket) {
		stream := journal.StreamName("road")
		m.ann.cannotPublish("{}", "$JS.API.INFO", "$JS.API.STREAM.NAMES", "$JS.API.STREAM.DELETE."+stream,
			"$JS.API.STREAM.MSG.GET."+stream, "$JS.API.DIRECT.GET."+stream, "$JS.API.CONSUMER.CREATE."+stream,
			journal.Subject("road"), "$KV.bucket.key", "$O.bucket.C.1", "$SYS.REQ.ACCOUNT.PING.CONNZ")
		m.ann.cannotSubscribe(journal.Subject("road"), "$JS.>", "$JS.EVENT.>", "$KV.>", "$SYS.>")

		js, err := jetstream.New(m.operator.Conn)
		accessCheck(t, err)
		_, err = js.Stream(natstest.Context(t), stream)
		accessCheck(t, err)
	})
}

// accessTargets are subjects that no client may have a service publish to.
var accessTargets = []string{
	messages.OpSubject("road", "bob"), messages.WorkflowSubject("bob"), messages.ReceiptSubject("bob"),
	messages.PriceSubject("new"), peer.Subject("road"), peer.InboxPrefix + ".steered",
	journal.Subject("road"), "$KV.bucket.key", "$SRV.PING",
}

// accessSteer has ann send a request with each target as its reply subject, and
// then with her own inbox. Once that has all its answers, the services have
// been through the others, and the operator must have seen none on a target.
func accessSteer(t *testing.T, m *accessMarket, subject, body string, answers int, targets ...string) {
	t.Helper()
	var watches []*nats.Subscription
	for _, target := range targets {
		watches = append(watches, m.operator.watch(target))
		accessCheck(t, m.ann.PublishRequest(subject, target, []byte(body)))
	}
	own := m.ann.watch(m.ann.NewInbox())
	accessCheck(t, m.ann.PublishRequest(subject, own.Subject, []byte(body)))
	for range answers {
		if answer := m.ann.next(own); !json.Valid(answer.Data) {
			t.Fatalf("%s: got %q, want an answer", subject, answer.Data)
		}
	}
	for _, watch := range watches {
		for _, msg := range m.operator.received(watch) {
			// The targets' own traffic is requests, or is not JSON.
			if msg.Reply == "" && json.Valid(msg.Data) {
				t.Errorf("the answer to %s went to %s: %s", subject, msg.Subject, msg.Data)
			}
		}
		accessCheck(t, watch.Unsubscribe())
	}
}

func TestAccessCannotSteerAReply(t *testing.T) {
	accessRun(t, func(t *testing.T, m *accessMarket) {
		for _, body := range []string{"", "not JSON"} {
			for _, subject := range []string{
				messages.StateSubject("road"), messages.QuoteSubject("road"), messages.TWAPSubject("road"),
				messages.CandlesSubject("road"), messages.PoolsSubject, messages.PlanSubject,
			} {
				accessSteer(t, m, subject, body, 1, accessTargets...)
			}
		}
		targets := append([]string{"_INBOX.bob.1", "_INBOX.annette.1", "_INBOX.1"}, accessTargets...)
		for _, request := range [][2]string{
			{messages.OpSubject("road", "ann"), accessRedeem}, {messages.OpSubject("road", "ann"), "not JSON"},
			{messages.WorkflowSubject("ann"), accessCarry}, {messages.WorkflowSubject("ann"), "not JSON"},
			{messages.AccountSubject("road", "ann"), ""}, {messages.HistorySubject("road", "ann"), ""},
		} {
			accessSteer(t, m, request[0], request[1], 1, targets...)
		}
		m.ann.wantEuros("ann", "98") // Only the two with her own inbox were executed.
		m.bob.wantEuros("bob", "100")

		// The server itself refuses a reply subject in JetStream's API.
		target := "$JS.API.STREAM.DELETE." + journal.StreamName("road")
		accessCheck(t, m.ann.PublishRequest(messages.StateSubject("road"), target, nil))
		m.ann.wantViolation(target)
	})
}

func TestAccessCannotSteerDiscovery(t *testing.T) {
	accessRun(t, func(t *testing.T, m *accessMarket) {
		var service struct{ Name, ID string }
		accessCheck(t, json.Unmarshal(m.ann.ask("$SRV.PING", ""), &service))
		for _, verb := range []string{"$SRV.PING", "$SRV.INFO", "$SRV.STATS"} {
			accessSteer(t, m, verb, "", accessServices, accessTargets...)
			accessSteer(t, m, verb+"."+service.Name+"."+service.ID, "", 1, accessTargets...)
		}
	})
}

// The server sends a message's trace wherever a header asks, with rights of its own.
func TestAccessCannotSteerATrace(t *testing.T) {
	accessRun(t, func(t *testing.T, m *accessMarket) {
		trace := func(from *accessConn, target string) {
			header := nats.Header{server.MsgTraceDest: {target}}
			accessCheck(t, from.PublishMsg(&nats.Msg{Subject: messages.StateSubject("road"), Header: header}))
		}
		target := messages.PriceSubject("new")
		watch := m.bob.watch(target)
		trace(m.ann, target)
		m.ann.wantViolation(target)

		trace(m.operator, target)
		m.bob.next(watch)
		if more := m.bob.received(watch); len(more) > 0 {
			t.Errorf("got %s, want only the operator's trace", more[0].Data)
		}
	})
}
