package client_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/messages"
)

// Steps of a script, besides error codes.
const (
	done    = "done"
	silence = "silence"
	late    = "late"  // answered with done when the next try arrives
	leave   = "leave" // unanswered, and then there are no responders
	garbage = "garbage"
)

var amount = messages.MustAmount

func bareServer(t testing.TB, users ...*server.User) *server.Server {
	t.Helper()
	s, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, Users: users})
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	return s
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func connect(t *testing.T, url, account string, options ...nats.Option) *client.Client {
	t.Helper()
	c, err := client.Connect(url, account, options...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

func serve(t testing.TB, url, subject string, handler nats.MsgHandler) *nats.Conn {
	t.Helper()
	nc := must(nats.Connect(url))
	t.Cleanup(nc.Close)
	must(nc.Subscribe(subject, handler))
	if err := nc.Flush(); err != nil {
		t.Fatal(err)
	}
	return nc
}

func answerWith(body string) nats.MsgHandler {
	return func(msg *nats.Msg) { _ = msg.Respond([]byte(body)) }
}

// responder answers each try with the next step, and repeats the last.
type responder struct {
	mu     sync.Mutex
	steps  []string
	bodies []string
	owed   *nats.Msg
}

func (r *responder) handle(msg *nats.Msg) {
	const receipt = `{"ok":true,"seq":7,"a_field_of_a_later_release":[1]}`
	r.mu.Lock()
	defer r.mu.Unlock()
	step := r.steps[min(len(r.bodies), len(r.steps)-1)]
	r.bodies = append(r.bodies, string(msg.Data))
	if r.owed != nil {
		answerWith(receipt)(r.owed)
	}
	switch step {
	case silence:
	case late:
		r.owed = msg
	case leave:
		_ = msg.Sub.Unsubscribe()
	case done:
		answerWith(receipt)(msg)
	case garbage:
		answerWith("<html>")(msg)
	default:
		answerWith(fmt.Sprintf(`{"ok":false,"error":{"code":%q,"message":"scripted"}}`, step))(msg)
	}
}

// outcome names which of the three outcomes an error is, and fails if it is two.
func outcome(t *testing.T, err error) string {
	t.Helper()
	refusal, refused := errors.AsType[*messages.Error](err)
	unknown, isUnknown := errors.AsType[*client.OutcomeUnknownError](err)
	switch {
	case err == nil:
		return done
	case refused && !isUnknown && errors.Is(err, refusal.Code):
		return string(refusal.Code)
	case isUnknown && !refused && errors.Is(err, client.ErrOutcomeUnknown) && !errors.Is(err, messages.ErrUnavailable):
		return "unknown " + string(unknown.Code)
	}
	t.Fatalf("got %#v, want exactly one outcome", err)
	return ""
}

func TestResending(t *testing.T) {
	t.Parallel()
	operation := func(ctx context.Context, c *client.Client) error {
		_, err := c.Redeem(ctx, "Road", messages.Amounts{"eur": amount("1")})
		return err
	}
	workflow := func(ctx context.Context, c *client.Client) error {
		_, err := c.Workflow(ctx, messages.Workflow{Carry: []messages.Carry{{From: "a", To: "b", Amounts: messages.Amounts{"X": amount("1")}}}})
		return err
	}
	read := func(ctx context.Context, c *client.Client) error {
		_, err := c.Account(ctx, "road")
		return err
	}
	var cases sync.WaitGroup // not t.Parallel, which would run few at once: they only wait
	defer cases.Wait()
	for _, c := range []struct {
		name  string
		call  func(context.Context, *client.Client) error
		steps []string
		want  string
		tries int // 0 for as many as time allows
	}{
		{name: "done at once", call: operation, steps: []string{done}, want: done, tries: 1},
		{name: "a refusal is final", call: operation, steps: []string{"locked"}, want: "locked", tries: 1},
		{name: "a code of a later release is final", call: operation, steps: []string{"new"}, want: "new", tries: 1},
		{name: "setbacks pass", call: operation, steps: []string{"overloaded", "unavailable", "pending", done}, want: done, tries: 4},
		{name: "a lost answer", call: operation, steps: []string{silence, done}, want: done, tries: 2},
		{name: "a late answer counts", call: operation, steps: []string{late, silence}, want: done, tries: 2},
		{name: "a refusal ends doubt", call: operation, steps: []string{"pending", "paused"}, want: "paused", tries: 2},
		{name: "silence", call: operation, steps: []string{silence}, want: "unknown pending"},
		{name: "unavailable after silence", call: operation, steps: []string{silence, "unavailable"}, want: "unknown pending"},
		{name: "overloaded after pending", call: operation, steps: []string{"pending", "overloaded"}, want: "unknown pending"},
		{name: "unknown pool after pending", call: operation, steps: []string{"pending", "unknown_pool"}, want: "unknown pending"},
		{name: "no responders after silence", call: operation, steps: []string{leave}, want: "unknown pending", tries: 1},
		{name: "id too old", call: operation, steps: []string{"id_too_old"}, want: "unknown id_too_old", tries: 1},
		{name: "an unreadable answer", call: operation, steps: []string{garbage}, want: "unknown pending", tries: 1},
		{name: "an unavailable pool of a workflow", call: workflow, steps: []string{"unavailable"}, want: "unavailable", tries: 1},
		{name: "a pending workflow", call: workflow, steps: []string{"pending", "unavailable", done}, want: done, tries: 3},
		{name: "a workflow stays in doubt", call: workflow, steps: []string{"pending", "unavailable"}, want: "unknown pending"},
		{name: "a read is never unknown", call: read, steps: []string{silence}, want: "unavailable"},
	} {
		cases.Go(func() {
			t.Run(c.name, func(t *testing.T) {
				url, script := bareServer(t).ClientURL(), &responder{steps: c.steps}
				serve(t, url, messages.PoolsSubject, answerWith(`{"ok":true,"pools":[]}`))
				serve(t, url, messages.Prefix+"*.>", script.handle)
				ann := connect(t, url, "Ann")
				patience := time.Minute
				if c.tries == 0 || c.steps[0] == leave {
					patience = 2 * time.Second
				}
				ctx, cancel := context.WithTimeout(t.Context(), patience)
				defer cancel()
				err := c.call(ctx, ann)
				if got := outcome(t, err); got != c.want {
					t.Errorf("got %s (%v), want %s", got, err, c.want)
				}
				script.check(t, c.tries, err)
			})
		})
	}
}

func (r *responder) check(t *testing.T, tries int, err error) {
	t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if tries != 0 && len(r.bodies) != tries {
		t.Errorf("got %d tries, want %d", len(r.bodies), tries)
	}
	if len(slices.Compact(slices.Clone(r.bodies))) != 1 {
		t.Fatalf("got tries %q, want the same bytes in each", r.bodies)
	}
	if unknown, ok := errors.AsType[*client.OutcomeUnknownError](err); ok {
		if !strings.Contains(r.bodies[0], unknown.ID) || uuid.MustParse(unknown.ID).Version() != 7 {
			t.Errorf("got id %s, want the UUIDv7 in %s", unknown.ID, r.bodies[0])
		}
	}
}

// nearDeadline is a context whose deadline is always a moment away. It ends only
// when it is cancelled, so that a slow machine changes nothing.
type nearDeadline struct{ context.Context }

func (nearDeadline) Deadline() (time.Time, bool) { return time.Now().Add(50 * time.Millisecond), true }

func TestNoTryStartsThatTheDeadlineWouldCutOff(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name  string
		steps []string
		want  string
		tries int
	}{
		{name: "a refusal stays certain", steps: []string{"overloaded", silence}, want: "overloaded", tries: 1},
		{name: "a call in doubt has nothing to lose", steps: []string{"pending", done}, want: done, tries: 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			url, script := bareServer(t).ClientURL(), &responder{steps: c.steps}
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			serve(t, url, messages.OpSubject("road", "ann"), func(msg *nats.Msg) {
				script.handle(msg)
				time.AfterFunc(time.Second, cancel) // a second try would come after 10 ms
			})
			_, err := connect(t, url, "ann").Pause(nearDeadline{ctx}, "road")
			if got := outcome(t, err); got != c.want {
				t.Errorf("got %s (%v), want %s", got, err, c.want)
			}
			script.check(t, c.tries, err)
		})
	}
}

func TestNoResponders(t *testing.T) {
	t.Parallel()
	url := bareServer(t).ClientURL()
	asked := make(chan struct{}, 10)
	serve(t, url, messages.PoolsSubject, func(msg *nats.Msg) {
		answerWith(`{"ok":true,"pools":[{"pool":"rail"}],"unavailable":["road"]}`)(msg)
		asked <- struct{}{}
	})
	ann := connect(t, url, "ann")
	result := make(chan error)
	go func() {
		_, err := ann.Pause(t.Context(), "road")
		result <- err
	}()
	<-asked
	serve(t, url, messages.OpSubject("road", "ann"), answerWith(`{"ok":true}`))
	if err := <-result; err != nil {
		t.Errorf("a pool that came back: got %v, want a receipt", err)
	}
	_, err := ann.Pause(t.Context(), "air")
	if outcome(t, err) != "unknown_pool" || !strings.Contains(err.Error(), "rail, road") {
		t.Errorf("got %v, want unknown_pool with the pools there are", err)
	}
}

func TestNothingSentIsUnavailable(t *testing.T) {
	t.Parallel()
	s := bareServer(t)
	lost := make(chan struct{}, 2)
	ann := connect(t, s.ClientURL(), "ann", nats.DisconnectErrHandler(func(*nats.Conn, error) { lost <- struct{}{} }))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := ann.Pause(ended, "road"); outcome(t, err) != "unavailable" || !errors.Is(err, context.Canceled) {
		t.Errorf("with an ended context: got %v, want unavailable", err)
	}
	s.Shutdown()
	<-lost
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if _, err := ann.Pause(ctx, "road"); outcome(t, err) != "unavailable" {
		t.Errorf("while disconnected: got %v, want unavailable", err)
	}
	ann.Close()
	if _, err := ann.Pause(t.Context(), "road"); outcome(t, err) != "unavailable" || !errors.Is(err, client.ErrClosed) {
		t.Errorf("after Close: got %v, want unavailable", err)
	}
}

func TestClosingTheConnectionEndsACall(t *testing.T) {
	t.Parallel()
	url := bareServer(t).ClientURL()
	nc := must(nats.Connect(url))
	ann := must(client.New(nc, "ann"))
	serve(t, url, messages.OpSubject("road", "ann"), func(msg *nats.Msg) {
		if !strings.HasPrefix(msg.Reply, "_INBOX.ann.") {
			t.Errorf("got reply subject %s, want one under _INBOX.ann", msg.Reply)
		}
		nc.Close()
	})
	if _, err := ann.Pause(t.Context(), "road"); outcome(t, err) != "unknown pending" || !errors.Is(err, client.ErrClosed) {
		t.Errorf("got %v, want an unknown outcome", err)
	}
}

func TestDeniedByTheServer(t *testing.T) {
	t.Parallel()
	url := bareServer(t, &server.User{Username: "ann", Password: "pw", Permissions: &server.Permissions{
		Publish:   &server.SubjectPermission{Allow: []string{messages.PoolsSubject}},
		Subscribe: &server.SubjectPermission{Allow: []string{"_INBOX.ann.>"}},
	}}).ClientURL()
	login := nats.UserInfo("ann", "pw")
	if _, err := client.Connect(url, "bob", login); outcome(t, err) != "not_permitted" {
		t.Errorf("another account's inbox: got %v, want not_permitted", err)
	}
	ann := connect(t, url, "ann", login)
	var calls sync.WaitGroup
	for range 8 {
		calls.Go(func() {
			if _, err := ann.Pause(t.Context(), "road"); !errors.Is(err, messages.ErrNotPermitted) {
				t.Errorf("a denied request: got %v, want not_permitted", err)
			}
		})
	}
	calls.Wait()
	if _, err := ann.SubscribePrices(); outcome(t, err) != "not_permitted" {
		t.Errorf("a denied feed: got %v, want not_permitted", err)
	}
}

func TestPriceFeedSkipsAheadAndNeverBack(t *testing.T) {
	t.Parallel()
	url := bareServer(t).ClientURL()
	watcher := connect(t, url, "")
	feed := must(watcher.SubscribePrices())
	nc := must(nats.Connect(url))
	defer nc.Close()
	publish := func(pool string, seq int) {
		if err := nc.Publish(messages.PriceSubject(pool), fmt.Appendf(nil, `{"pool":%q,"seq":%d}`, pool, seq)); err != nil {
			t.Fatal(err)
		}
	}
	const updates = 2000
	for seq := range updates + 1 {
		publish("road", seq)
		publish("road", seq/2)
	}
	publish("rail", 1)
	var last uint64
	for state := must(feed.Next(t.Context())); state.Pool == "road"; state = must(feed.Next(t.Context())) {
		if state.Seq < last {
			t.Fatalf("got seq %d after %d", state.Seq, last)
		}
		last = state.Seq
	}
	if last != updates {
		t.Errorf("got seq %d last, want %d", last, updates)
	}
	watcher.Close()
	if _, err := feed.Next(t.Context()); !errors.Is(err, client.ErrClosed) {
		t.Errorf("after Close: got %v, want ErrClosed", err)
	}
}

// BenchmarkRoundTrip compares a swap through the client with a bare request of
// the same bytes, against a responder that does no work.
func BenchmarkRoundTrip(b *testing.B) {
	const receipt = `{"ok":true,"id":"019b3b3c-0000-7000-8000-000000000000","pool":"road","account":"ann","op":"swap","seq":42,` +
		`"time":"2026-12-20T10:00:00Z","amounts":{"CHARGE":"-24.915683190438173462","EUR":"10"},"shares":"0","fees":{"EUR":"0.03"},"price_impact":"0.0033"}`
	url := bareServer(b).ClientURL()
	serve(b, url, messages.OpSubject("road", "ann"), answerWith(receipt))
	nc := must(nats.Connect(url))
	defer nc.Close()
	ann, ten := must(client.New(nc, "ann")), amount("10")
	body := []byte(`{"id":"019b3b3c-0000-7000-8000-000000000000","op":"swap","sell":"EUR","buy":"CHARGE","amount_in":"10"}`)
	for name, call := range map[string]func(){
		"bare":   func() { must(nc.RequestWithContext(b.Context(), messages.OpSubject("road", "ann"), body)) },
		"client": func() { must(ann.SwapExactIn(b.Context(), "road", "EUR", ten, "CHARGE")) },
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			b.SetParallelism(128)
			b.RunParallel(func(pb *testing.PB) {
				for pb.Next() {
					call()
				}
			})
		})
	}
}
