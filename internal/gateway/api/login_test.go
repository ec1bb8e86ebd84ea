package api_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/gateway/token"
	"github.com/crosspool/crosspool/internal/host/market/apitest"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/messages"
)

var withTokens = []markettest.Option{
	apitest.WithToken("ann's", "ann", false), apitest.WithToken("bob's", "bob", false),
	apitest.WithToken("ann's-reader", "ann", true), apitest.WithToken("city's-reader", "city", true),
}

func TestEverythingButTheTariffNeedsAToken(t *testing.T) {
	s := start(t, withTokens...)
	wrong := []string{as("ann"), bearer(""), bearer("ann"), bearer(token.HashOf("ann's").String()), "Authorization: Basic ann's"}
	for _, line := range []string{"GET /v1/pools", "GET /v1/prices", "GET /v1/whoami", "GET /api/events", "GET /api/quote", "POST /v1/pools/road/operations " + swap} {
		for _, login := range wrong {
			if _, header := s.want(401, `not_permitted`, line, login, key("a")); header.Get("WWW-Authenticate") != "Bearer" {
				t.Errorf("%s: got %v, want a challenge", line, header)
			}
		}
	}
	s.want(200, `"account":"ann","read_only":true,"open":false`, "GET /v1/whoami", "Authorization: bearer ann's-reader")
	s.want(200, `"openapi":"3.1.0"`, "GET /openapi.json")
	s.want(200, `<title>`, "GET /")
}

func TestATokenCanNeitherReadNorMoveAnothersAccount(t *testing.T) {
	s := start(t, withTokens...)
	ann, bob := bearer("ann's"), bearer("bob's")
	s.want(200, `"account":"bob"`, "POST /v1/pools/road/operations "+swap, bob, key("shared"))
	s.want(200, `"booking":1`, `POST /v1/calendars/depot/operations {"op":"book","ref":"secret","slots":{"`+slot()+`":"1"}}`, bob, key("b"))
	road, _ := s.want(200, `"EUR":"212"`, "GET /v1/pools/road/account", bob)
	bookings, _ := s.want(200, `secret`, "GET /v1/calendars/depot/bookings", bob)

	s.want(200, `"account":"ann".*"EUR":"111"`, "GET /v1/pools/road/account", ann)
	s.want(403, `another account`, "GET /v1/pools/road/account", ann, as("bob"))
	s.want(403, `another account`, "GET /v1/receipts", ann, as("bob"))
	s.want(400, `unknown field`, "GET /v1/pools/road/account?account=bob", ann)
	s.want(400, `not a name`, "GET /v1/pools/road.bob/account", ann)
	s.want(200, `"receipts":\[\]`, "GET /v1/pools/road/history?id=shared", ann)
	s.want(200, `"bookings":\[\]`, "GET /v1/calendars/depot/bookings?booking=1", ann)
	s.want(200, `"bookings":\[\]`, "GET /v1/calendars/depot/bookings?account=bob", ann)
	s.want(403, `not_permitted`, "GET /v1/calendars/depot/takings", ann)

	const transfer = `POST /v1/pools/road/operations {"op":"transfer","to":"city","amounts":{"EUR":"200"}`
	s.want(403, `another account`, transfer+`}`, ann, as("bob"), key("1"))
	s.want(400, `unknown field`, transfer+`,"account":"bob"}`, ann, key("2"))
	s.want(422, `insufficient_funds`, transfer+`}`, ann, key("3"))
	s.want(403, `not_permitted`, `POST /v1/calendars/depot/operations {"op":"cancel","booking":1}`, ann, key("4"))
	s.want(403, `not_permitted`, `POST /v1/calendars/depot/operations {"op":"book","for":"bob","slots":{"`+slot()+`":"1"}}`, ann, key("5"))
	if now, _ := s.want(200, ``, "GET /v1/pools/road/account", bob); now != road {
		t.Errorf("bob has %s, and had %s", now, road)
	}
	if now, _ := s.want(200, ``, "GET /v1/calendars/depot/bookings", bob); now != bookings {
		t.Errorf("bob has %s, and had %s", now, bookings)
	}
	s.want(200, `"account":"ann".*"seq":2,`, "POST /v1/pools/road/operations "+swap, ann, key("shared"))
}

// ann has a token that writes too, so here the API alone stands in the way.
func TestAReadOnlyTokenWritesNothing(t *testing.T) {
	s := start(t, withTokens...)
	reader := bearer("ann's-reader")
	s.want(403, `read-only`, "POST /v1/pools/road/operations "+swap, reader, key("a"))
	s.want(403, `read-only`, `POST /v1/calendars/depot/operations {"op":"allow","budget":"1"}`, reader, key("a"))
	s.want(403, `read-only`, `POST /v1/workflows {"legs":[{"pool":"road",`+swap[1:]+`]}`, reader, key("a"))
	s.want(200, `"dry_run":true`, "POST /v1/pools/road/quote "+swap, reader)
	s.want(200, `"seq":0,.*"EUR":"111"`, "GET /v1/pools/road/account", reader)
}

func TestARevokedTokenStopsAtOnceAndCanComeBack(t *testing.T) {
	s := start(t, withTokens...)
	ann, bob := bearer("ann's"), bearer("bob's")
	s.want(200, `"seq":1,`, "POST /v1/pools/road/operations "+swap, bob, key("1"))
	kept, ending := s.follow("/v1/prices", ann), []func() string{s.follow("/v1/prices", bob), s.follow("/api/events", bob), s.follow("/v1/receipts", bob)}
	reload := func(grants []token.Grant) {
		file := *s.market.File()
		file.Tokens = grants
		if err := s.market.Reload(&file); err != nil {
			t.Fatal(err)
		}
		s.api.SetTokens(grants)
	}
	all := s.market.File().Tokens
	reload(all[:1])
	s.want(401, `revoked`, "GET /v1/pools/road/account", bob)
	for _, next := range ending {
		for event := next(); event != ""; {
			event = next()
		}
	}
	reload(all)
	s.want(200, `"seq":2,`, "POST /v1/pools/road/operations "+swap, bob, key("2"))
	for state := kept(); !strings.Contains(state, `"seq":2,`); state = kept() {
		if state == "" {
			t.Fatal("the stream of a token that was kept has ended")
		}
	}
}

func TestTheGatewaysKeyMayDoOnlyWhatTokensGrant(t *testing.T) {
	s := start(t, withTokens...)
	denied := func(try func(*nats.Conn) error) bool {
		nc, err := s.market.ConnectGateway()
		if err != nil {
			t.Fatal(err)
		}
		defer nc.Close()
		if err := errors.Join(try(nc), nc.Flush()); err != nil {
			t.Fatal(err)
		}
		return errors.Is(nc.LastError(), nats.ErrPermissionViolation)
	}
	for subject, want := range map[string]bool{
		messages.OpSubject("road", "ann"): false, messages.AccountSubject("road", "city"): false, messages.PoolsSubject: false,
		messages.OpSubject("road", "city"): true, messages.WorkflowSubject("city"): true,
		messages.OpSubject("road", "eve"): true, messages.AccountSubject("road", "eve"): true, messages.PriceSubject("road"): true,
		peer.Prefix + "hold.road": true, stream.SubjectPrefix + "road": true, "$JS.API.INFO": true, "_INBOX.ann.x": true,
	} {
		if got := denied(func(nc *nats.Conn) error { return nc.Publish(subject, nil) }); got != want {
			t.Errorf("publishing to %s: got denied = %v, want %v", subject, got, want)
		}
	}
	for subject, want := range map[string]bool{
		"_INBOX.ann.x": false, "_INBOX.eve.x": true, messages.ReceiptSubject("eve"): true, messages.OpSubject("road", "ann"): true, peer.InboxPrefix + ".x": true,
	} {
		got := denied(func(nc *nats.Conn) error {
			_, err := nc.SubscribeSync(subject)
			return err
		})
		if got != want {
			t.Errorf("subscribing to %s: got denied = %v, want %v", subject, got, want)
		}
	}
}
