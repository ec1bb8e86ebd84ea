package e2e

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/messages"
)

// busMarket is a market on an embedded server, spoken to in plain JSON as a
// program in any language would.
type busMarket struct {
	*markettest.Market
	t  *testing.T
	nc *nats.Conn
}

// busTwoPools has road and rail, which share FREIGHT and EUR.
const busTwoPools = `
tokens: {FREIGHT: {issuer: haulier}, EUR: {issuer: bank}, PATH: {issuer: railway}}
pools:
  road:
    fee: 0.3%
    governor: authority
    tokens: [{token: FREIGHT, weight: 60%, reserve: 60000}, {token: EUR, weight: 40%, reserve: 40000}]
    shares: {haulier: 600, ann: 400}
    balances: {ann: {EUR: 5000, FREIGHT: 5000}, bob: {EUR: 100}}
  rail:
    governor: authority
    tokens: [{token: FREIGHT, weight: 1/3, reserve: 10000}, {token: PATH, weight: 1/3, reserve: 1000}, {token: EUR, weight: 1/3, reserve: 12000}]
    shares: {railway: 1000}
    balances: {ann: {PATH: 100}}
`

func busStart(t *testing.T, file string) *busMarket {
	t.Helper()
	m := &busMarket{Market: markettest.Start(t, markettest.Parse(t, file)), t: t}
	m.nc = m.Dial()
	return m
}

// restart restarts the market, and waits for a connection that can reach it.
func (m *busMarket) restart() {
	m.Restart()
	m.nc = m.Dial()
}

func (m *busMarket) audit() {
	m.t.Helper()
	if _, err := audit.Run(m.t.Context(), natstest.JetStream(m.t, m.nc)); err != nil {
		m.t.Fatalf("audit: %v", err)
	}
}

// ask sends a request to a subject under crosspool.v1.
func (m *busMarket) ask(subject, body string) *nats.Msg {
	m.t.Helper()
	msg, err := m.nc.Request(messages.Prefix+subject, []byte(body), time.Minute)
	if err != nil {
		m.t.Fatalf("%s %.200s: %v", subject, body, err)
	}
	return msg
}

// busAnswer sends a request that must succeed.
func busAnswer[T any](m *busMarket, subject, body string) T {
	m.t.Helper()
	msg := m.ask(subject, body)
	var answer T
	if err := json.Unmarshal(msg.Data, &answer); err != nil || !strings.HasPrefix(string(msg.Data), `{"ok":true`) {
		m.t.Fatalf("%s %.200s: got %s, %v", subject, body, msg.Data, err)
	}
	return answer
}

func (m *busMarket) do(pool, account, body string) messages.Receipt {
	m.t.Helper()
	return busAnswer[messages.Receipt](m, "op."+pool+"."+account, body)
}

func (m *busMarket) state(pool string) messages.State {
	m.t.Helper()
	return busAnswer[messages.State](m, "state."+pool, "")
}

func (m *busMarket) account(pool, account string) messages.Account {
	m.t.Helper()
	return busAnswer[messages.Account](m, "account."+pool+"."+account, "")
}

// refused sends a request that must be refused with the code, and with all of
// the words in its message.
func (m *busMarket) refused(subject, body string, code messages.Code, words ...string) messages.Error {
	m.t.Helper()
	msg := m.ask(subject, body)
	var refusal messages.Refusal
	if err := json.Unmarshal(msg.Data, &refusal); err != nil || refusal.OK || refusal.Error == nil || !errors.Is(refusal.Error, code) {
		m.t.Fatalf("%s %.200s: got %s, want %s", subject, body, msg.Data, code)
	}
	if msg.Header.Get(micro.ErrorCodeHeader) != string(code) || msg.Header.Get(micro.ErrorHeader) == "" {
		m.t.Errorf("%s %.200s: the headers are %v", subject, body, msg.Header)
	}
	for _, word := range words {
		if !strings.Contains(refusal.Error.Message, word) {
			m.t.Errorf("%s %.200s: the message %q lacks %q", subject, body, refusal.Error.Message, word)
		}
	}
	return *refusal.Error
}

// books returns all that a refusal must leave as it was.
func (m *busMarket) books(accounts ...string) string {
	m.t.Helper()
	var text strings.Builder
	for _, state := range busAnswer[messages.Pools](m, "pools", "").Pools {
		state.Time = time.Time{}
		_ = json.MarshalWrite(&text, state)
		for _, account := range accounts {
			text.Write(m.ask("account."+state.Pool+"."+account, "").Data)
		}
	}
	return text.String()
}

func busEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}
