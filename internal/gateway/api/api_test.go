package api_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"net/http"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/internal/gateway/api"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/messages"
)

func TestAnswersAreThoseOfNATS(t *testing.T) {
	s := start(t)
	first, _ := s.want(200, `"seq":1,`, "POST /v1/pools/Road/operations "+swap, as("Ann"), key("a1"))
	overNATS, err := s.market.DialAs("ann").Request(messages.OpSubject("road", "ann"), []byte(`{"id":"a1",`+swap[1:]), time.Minute)
	if err != nil || string(overNATS.Data) != first {
		t.Errorf("got %s over HTTP, and %v, %v over NATS", first, overNATS, err)
	}
	s.want(200, `"pool":"road".*"calendars":.*"depot"`, "GET /v1/pools")
	s.want(200, `"next":"depot"`, "GET /v1/calendars?limit=1")
	s.want(200, `"reserve":"1010"`, "GET /v1/pools/road")
	s.want(200, `"EUR":"101"`, "GET /v1/pools/road/account", as("ann"))
	s.want(200, `"id":"a1"`, "GET /v1/pools/road/history?limit=1&from=2001-01-01T00:00:00+01:00", as("ann"))
	s.want(200, `"receipts":\[\]`, "GET /v1/pools/road/history?id=17", as("ann"))
	s.want(200, `"interval":"5m"`, "GET /v1/pools/road/candles?token=km&interval=5m")
	s.want(200, `"dry_run":true`, "POST /v1/pools/road/quote "+swap)
	s.want(200, `"booking":1`, `POST /v1/calendars/depot/operations {"id":"b1","op":"book","slots":{"`+slot()+`":"10"}}`, as("ann"))
	s.want(200, `"paid":"3.125"`, "GET /v1/calendars/depot/bookings?open=true", as("ann"))
	s.want(200, `"booked":"10"`, "GET /v1/calendars/depot/slots")

	text, _ := s.want(200, `"workflow"`, `POST /v1/plan {"from":"road",`+swap[1:])
	var plan struct{ Workflow json.RawMessage }
	if err := json.Unmarshal([]byte(text), &plan); err != nil {
		t.Fatal(err)
	}
	s.want(200, `"id":"w1","legs"`, "POST /v1/workflows "+string(plan.Workflow), as("ann"), key("w1"))
	s.want(200, `<title>`, "GET /")
}

func TestIDs(t *testing.T) {
	s := start(t)
	const post = "POST /v1/pools/road/operations "
	s.want(400, `Idempotency-Key`, post+swap, as("ann"))
	s.want(400, `Idempotency-Key`, `POST /v1/workflows {"legs":[{"pool":"road",`+swap[1:]+`]}`, as("ann"))
	s.want(400, `differs`, post+`{"id":"a2",`+swap[1:], as("ann"), key("a1"))
	s.want(400, `differs`, post+swap, as("ann"), key("a1"), key("a2"))
	s.want(400, `id: `, post+swap, as("ann"), key(strings.Repeat("x", 129)))
	for _, spelling := range []string{`a1`, `a1`, `"a1"`} {
		s.want(200, `"id":"a1".*"seq":1,`, post+swap, as("ann"), key(spelling))
	}
	s.want(422, `"code":"id_conflict","id":"a1"`, post+strings.Replace(swap, "10", "11", 1), as("ann"), key("a1"))
	s.want(200, `"EUR":"101"`, "GET /v1/pools/road/account", as("ann"))
}

func TestRefusals(t *testing.T) {
	s := start(t)
	const post = "POST /v1/pools/road/operations "
	large := strings.Replace(swap, "10", "500", 1)
	s.want(422, `"status":422,.*"code":"insufficient_funds".*"largest":{.*"amount_in":"111"`, post+large, as("ann"), key("a"))
	s.want(422, `"code":"insufficient_funds".*"pool":"road"`, `POST /v1/workflows {"legs":[{"pool":"road",`+large[1:]+`]}`, as("ann"), key("b"))
	s.want(403, `not_permitted`, post+`{"op":"pause"}`, as("ann"), key("c"))
	s.want(400, `MIN_OUT: unknown field`, post+`{"min_out":"99","MIN_OUT":"1",`+swap[1:], as("ann"), key("d"))
	s.want(400, `min_out: is given twice`, post+`{"min_out":"99","min_out":"1",`+swap[1:], as("ann"), key("d"))
	s.want(400, `in the body`, "POST /v1/pools/road/operations?min_out=99 "+swap, as("ann"), key("d"))
	s.want(413, `65536 bytes`, post+swap+strings.Repeat(" ", messages.MaxRequestBytes), as("ann"), key("d"))
	s.want(400, `Crosspool-Account`, post+swap, key("d"))
	s.want(400, `Crosspool-Account`, post+swap, key("d"), as("ann"), as("bob"))
	s.want(400, `not a name`, "GET /v1/pools/road/account", as("*"))
	s.want(400, `not a name`, "GET /v1/pools/road.bob/account", as("ann"))
	s.want(400, `not a name`, "GET /v1/prices?pool=%3E")
	s.want(400, `limt: unknown field`, "GET /v1/pools/road/history?limt=1", as("ann"))
	s.want(400, `limit: is given twice`, "GET /v1/pools/road/history?limit=1&limit=2", as("ann"))
	s.want(400, `limit: must be a whole number`, `GET /v1/pools/road/history?limit=1,"after":2`, as("ann"))
	s.want(400, `query string`, `GET /v1/pools/road/history {"limit":1}`, as("ann"))
	s.want(404, `unknown_pool`, "GET /v1/pools/rode")
	s.want(404, `openapi.json`, "GET /v1/pool")
	if _, header := s.want(405, `takes POST`, "GET /v1/plan"); header.Get("Allow") != "POST" {
		t.Errorf("got %v, want Allow: POST", header)
	}
	s.want(200, `"seq":0,`, "GET /v1/pools/road")
}

func TestAnOpenMarketRefusesOtherSites(t *testing.T) {
	s := start(t)
	for _, header := range []string{"Host: shop.example", "Origin: http://shop.example", "Origin: null", "Origin: http://127.0.0.1:1", "Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site"} {
		for _, line := range []string{"POST /v1/pools/road/operations " + swap, "GET /v1/pools/road/account", "GET /v1/prices", "GET /api/events", "GET /v1/calendars/depot/tariff"} {
			s.want(403, `not_permitted`, line, as("ann"), key("a"), header)
		}
	}
	s.want(200, `"seq":0,`, "GET /v1/pools/road", "Origin: "+s.url)
	s.want(200, `"seq":0,`, "GET /v1/pools/road", "Host: localhost:8081", "Sec-Fetch-Site: same-origin")
}

func TestOnlyWhatWasCertainlyNotExecutedIs503(t *testing.T) {
	s := start(t)
	s.api.SetPatience(time.Second)
	s.stopRoad()
	const post = "POST /v1/pools/road/operations " + swap
	_, away := s.want(503, `"code":"unavailable"`, post, as("ann"), key("a1"))
	s.swallow()
	_, silent := s.want(409, `"code":"pending","id":"a1"`, post, as("ann"), key("a1"))
	if away.Get("Retry-After") == "" || silent.Get("Retry-After") == "" {
		t.Errorf("got %v and %v, want Retry-After in each", away, silent)
	}
}

func (s *site) stopRoad() {
	if err := s.market.Pools()[0].Stop(natstest.Context(s)); err != nil {
		s.Fatal(err)
	}
}

// swallow takes road's operations and never answers, as a node that hangs does.
func (s *site) swallow() {
	nc := s.market.Dial()
	if _, err := nc.SubscribeSync(messages.OpSubject("road", "*")); err != nil || nc.Flush() != nil {
		s.Fatal(err)
	}
}

func TestStreams(t *testing.T) {
	s := start(t)
	prices, updates := s.follow("/v1/prices?pool=road"), s.follow("/v1/calendar-updates")
	ann, bob := s.follow("/v1/receipts", as("ann")), s.follow("/v1/receipts", as("bob"))
	s.want(200, ``, "HEAD /v1/prices")
	for _, account := range []string{"ann", "bob"} {
		if err := s.market.DialAs(account).Publish(messages.OpSubject("road", account), []byte(swap)); err != nil {
			t.Fatal(err)
		}
	}
	if a, b := ann(), bob(); !strings.Contains(a, `"account":"ann"`) || !strings.Contains(b, `"account":"bob"`) {
		t.Errorf("ann got %s, and bob got %s", a, b)
	}
	for state := prices(); !strings.Contains(state, `"seq":2,`); state = prices() {
		if !strings.Contains(state, `"pool":"road"`) {
			t.Fatalf("got %q, want road's state", state)
		}
	}
	if update := updates(); !strings.Contains(update, `"pool":"depot"`) {
		t.Errorf("got %q, want depot's state", update)
	}
}

func TestTheTariffNeedsNoLoginAndShowsAFullSlotAtItsFullPrice(t *testing.T) {
	s := start(t, withTokens...)
	full := slot()
	s.want(200, `"ok":true`, `POST /v1/calendars/depot/operations {"op":"book","slots":{"`+full+`":"25"}}`, bearer("ann's"), key("a"))
	text, header := s.want(200, `"value":0.25}`, "GET /v1/calendars/depot/tariff")
	var rates []struct {
		Start, End time.Time
		Value      float64
	}
	if err := json.Unmarshal([]byte(text), &rates); err != nil || len(rates) < 8 || header.Get("Crosspool-Indicative") == "" {
		t.Fatalf("got %s and %v: %v", text, header, err)
	}
	for _, rate := range rates {
		want := 0.25
		if rate.Start.Format(time.RFC3339) == full {
			want = 1
		}
		if rate.Value != want || rate.End.Sub(rate.Start) != 15*time.Minute {
			t.Errorf("got %+v, want 15 minutes at %v", rate, want)
		}
	}
	s.want(404, `no calendar road"`, "GET /v1/calendars/road/tariff")
	s.want(404, `no calendar yard"`, "GET /v1/calendars/yard/tariff")
}

func TestTLS(t *testing.T) {
	cert, certKey := natstest.Certificate(t)
	s := start(t, markettest.With(func(o *market.Options) { o.TLS.Cert, o.TLS.Key = cert, certKey }))
	pem, err := os.ReadFile(cert)
	trusted := x509.NewCertPool()
	if err != nil || !trusted.AppendCertsFromPEM(pem) {
		t.Fatal(err)
	}
	s.http.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}, ForceAttemptHTTP2: true}
	response, err := s.send("GET /v1/whoami")
	if err != nil || response.Body.Close() != nil || response.ProtoMajor != 2 {
		t.Fatalf("got %v and %v, want HTTP/2", response, err)
	}
	s.want(200, `"seq":0`, "GET /v1/pools/road")
	s.want(200, `"seq":1`, "POST /v1/pools/road/operations "+swap, as("ann"), key("a"))
	if state := s.follow("/v1/prices")(); !strings.Contains(state, `"pool":"road"`) {
		t.Errorf("got %q, want road's state", state)
	}
}

func TestEverySubjectIsDescribedAndANewOneNeedsNoCode(t *testing.T) {
	added := subjects.Subject{
		Pattern: messages.Prefix + "parcels.{pool}.{account}",
		Request: reflect.TypeFor[messages.SlotsRequest](), Answer: reflect.TypeFor[messages.Slots](),
	}
	text, err := api.Describe(append([]subjects.Subject{added}, subjects.All...))
	if err != nil {
		t.Fatal(err)
	}
	var description struct {
		Paths map[string]map[string]struct {
			OperationID, Summary string
			Parameters           []struct {
				Name, In string
				Schema   map[string]any
			}
		}
		Components struct{ Schemas map[string]map[string]any }
	}
	if err := json.Unmarshal(text, &description); err != nil {
		t.Fatal(err)
	}
	if got := description.Paths["/v1/pools/{name}/parcels"]["get"].Parameters; len(got) != 3 || got[1].Name != "until" {
		t.Errorf("got the parameters %v, want from, until and the pool", got)
	}
	summaries := map[string]string{}
	for path, methods := range description.Paths {
		for _, operation := range methods {
			summaries[strings.TrimPrefix(operation.OperationID, "pools_")] = operation.Summary
			for _, p := range operation.Parameters {
				if p.In == "query" && len(p.Schema) == 0 {
					t.Errorf("%s: %s has no schema", path, p.Name)
				}
			}
		}
	}
	for _, subject := range subjects.All {
		if summaries[subject.Name()] == "" {
			t.Errorf("%s is not described", subject.Name())
		}
		if subject.Writes && *subjects.IDOf(subject.NewRequest()) != "" {
			t.Errorf("a new request to %s has an id", subject.Name())
		}
	}
	for name, schema := range description.Components.Schemas {
		if len(schema) == 0 {
			t.Errorf("asyncapi.yaml has no schema %s", name)
		}
	}
}
