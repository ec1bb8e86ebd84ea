package poolnode_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAReplacedNodeAnswersNoQueryFromItsOldState(t *testing.T) {
	t.Parallel()
	// The old node misses the operation, as if it were cut off. Had it heard it, its
	// own append would tell it of its successor.
	missesOperations := &server.Permissions{Subscribe: &server.SubjectPermission{Deny: []string{messages.OpSubject("road", "fleet")}}}
	url := natstest.Stock(t, &server.Options{JetStream: true, StoreDir: t.TempDir(), Users: []*server.User{
		{Username: "old", Password: "pw", Permissions: missesOperations}, {Username: "other", Password: "pw"},
	}}).ClientURL()
	oldConn, nc := natstest.Dial(t, url, nats.UserInfo("old", "pw")), natstest.Dial(t, url, nats.UserInfo("other", "pw"))
	ctx := natstest.Context(t)

	old := start(t, oldConn, poolnode.Config{})
	thaw := sync.OnceFunc(old.Freeze())
	defer thaw()
	check(t, old.LetLeaseLapse(ctx))
	start(t, nc, poolnode.Config{})
	_, err := fleet(t, nc).Redeem(ctx, "road", messages.Amounts{"EUR": messages.MustAmount("1")})
	check(t, err)

	// Both nodes get the query, and the old one wakes with it in hand.
	answers, err := nc.SubscribeSync(nc.NewInbox())
	check(t, err)
	check(t, nc.PublishRequest(messages.AccountSubject("road", "fleet"), answers.Subject, nil))
	wantNewBalance := func() {
		t.Helper()
		msg, err := answers.NextMsgWithContext(ctx)
		check(t, err)
		var account messages.Account
		check(t, json.Unmarshal(msg.Data, &account))
		if account.OK && account.Balances["EUR"].String() != "9999" {
			t.Fatalf("got %s EUR after the receipt for spending 1 of 10000, want 9999", account.Balances["EUR"])
		}
	}
	wantNewBalance()
	check(t, oldConn.FlushWithContext(ctx))
	thaw()

	answered := func() bool {
		unread, _, err := answers.Pending()
		check(t, err)
		return unread > 0
	}
	natstest.Await(t, "the old node to answer or stand by", func() bool { return answered() || old.Stats().Role == poolnode.RoleStandby })
	check(t, oldConn.FlushWithContext(ctx))
	check(t, nc.FlushWithContext(ctx))
	if answered() {
		wantNewBalance()
	}
}

func TestANodeWithALateLeaseNeitherWritesNorRepeatsItsPrice(t *testing.T) {
	t.Parallel()
	nc, ctx := natstest.Connect(t, natstest.Start(t)), natstest.Context(t)
	node := start(t, nc, poolnode.Config{})
	check(t, node.LetLeaseLapse(ctx))
	node.Beat() // by which earlier prices have gone out
	prices, err := nc.SubscribeSync(messages.PriceSubject("road"))
	check(t, err)
	before := node.Stats().Record
	for range 3 {
		node.Beat()
	}
	heard, _, err := prices.Pending()
	check(t, err)
	if written := node.Stats().Record - before; written != 0 || heard != 0 {
		t.Errorf("got %d records and %d prices, want none", written, heard)
	}

	// A change is news, and like any answer it is sent once a write has vouched for it.
	_, err = redeem(ctx, fleet(t, nc), 0, 1)
	check(t, err)
	msg, err := prices.NextMsgWithContext(ctx)
	check(t, err)
	var state messages.State
	check(t, json.Unmarshal(msg.Data, &state))
	if state.Seq != 1 {
		t.Errorf("got the price of seq %d, want 1", state.Seq)
	}
}

func TestAFloodedNodeSaysNotExecutedOnlyWhenThatIsCertain(t *testing.T) {
	t.Parallel()
	nc, ctx := natstest.Connect(t, natstest.Start(t)), natstest.Context(t)
	node := start(t, nc, poolnode.Config{})
	_, err := redeem(ctx, fleet(t, nc), 0, 1)
	check(t, err)
	const executed, unused = "0", "1"

	answers, err := nc.SubscribeSync(nc.NewInbox())
	check(t, err)
	refusalOf := func(id string) messages.Code {
		t.Helper()
		node.OperateFlooded(answers.Subject, "fleet", fmt.Sprintf(`{"id":%q,"op":"redeem","amounts":{"EUR":"0.01"}}`, id))
		msg, err := answers.NextMsgWithContext(ctx)
		check(t, err)
		var refusal messages.Refusal
		check(t, json.Unmarshal(msg.Data, &refusal))
		if refusal.Error == nil {
			t.Fatalf("got %s, want a refusal", msg.Data)
		}
		return refusal.Error.Code
	}

	// On a slow machine a renewal of the lease may be late, and the answer pending.
	natstest.Await(t, "an unused id to be refused as overloaded", func() bool { return refusalOf(unused) == messages.ErrOverloaded })
	if got := refusalOf(executed); got != messages.ErrPending {
		t.Errorf("the repeat of an executed id: got %s, want pending", got)
	}
	check(t, node.LetLeaseLapse(ctx))
	if got := refusalOf(unused); got != messages.ErrPending {
		t.Errorf("an id that a successor may be executing: got %s, want pending", got)
	}
}
