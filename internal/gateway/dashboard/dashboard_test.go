package dashboard

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"golang.org/x/sync/semaphore"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/messages"
)

// site is the built-in market and its dashboard.
type site struct {
	*testing.T
	*Dashboard
	market *markettest.Market
	web    *httptest.Server
}

func start(t *testing.T, changes ...func(*Dashboard)) *site {
	t.Helper()
	t.Parallel()
	s := &site{T: t, market: markettest.Start(t, nil)}
	var err error
	s.Dashboard, err = New(s.market.Dial(nats.CustomInboxPrefix(InboxPrefix)), nats.DefaultURL)
	s.check(err)
	for _, change := range changes {
		change(s.Dashboard)
	}
	s.web = httptest.NewServer(s.Dashboard)
	t.Cleanup(s.web.Close)
	t.Cleanup(s.Close)
	s.await("the pools", func() bool { events, _ := s.board.since(0); return len(events) == 6 })
	return s
}

func (s *site) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) await(what string, done func() bool) {
	s.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("gave up waiting for %s", what)
		}
	}
}

// ask sends a request with headers given as "Name: value".
func (s *site) ask(method, path string, headers ...string) (status int, body string) {
	s.Helper()
	request, err := http.NewRequestWithContext(s.Context(), method, s.web.URL+path, nil)
	s.check(err)
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Host" {
			request.Host = value
		} else {
			request.Header.Set(name, value)
		}
	}
	response, err := s.web.Client().Do(request)
	s.check(err)
	defer response.Body.Close() //nolint:errcheck // It has been read.
	if got := response.Header.Get("Content-Security-Policy"); !strings.HasPrefix(got, "default-src 'none'") {
		s.Errorf("%s: got the policy %q, want one that allows nothing by default", path, got)
	}
	text, err := io.ReadAll(response.Body)
	s.check(err)
	return response.StatusCode, string(text)
}

func TestRefusesWhatIsNotItsOwnPage(t *testing.T) {
	s := start(t)
	const data = "/api/history?pool=road&span=5m"
	for _, c := range []struct {
		name, method, path, header string
		want                       int
	}{
		{"the page", "GET", "/", "Host: localhost:8080", 200},
		{"by an IPv6 address", "GET", data, "Host: [::1]:8080", 200},
		{"its own request", "GET", data, "Sec-Fetch-Site: same-origin", 200},
		{"a link from elsewhere", "GET", "/", "Sec-Fetch-Site: cross-site", 200},
		{"a name pointed at loopback", "GET", data, "Host: rebound.example:8080", 403},
		{"a name that starts alike", "GET", "/", "Host: localhost.example", 403},
		{"another site's request", "GET", "/api/events", "Sec-Fetch-Site: cross-site", 403},
		{"another port's request", "GET", data, "Sec-Fetch-Site: same-site", 403},
		{"a write", "POST", "/api/quote", "Accept: */*", 405},
		{"an account", "GET", "/api/account?pool=road&account=fleet", "Accept: */*", 404},
	} {
		if got, body := s.ask(c.method, c.path, c.header); got != c.want {
			t.Errorf("%s: got %d %.80q, want %d", c.name, got, body, c.want)
		}
	}
}

func TestAnswersToAnyNameOffLoopback(t *testing.T) {
	local := &net.TCPAddr{IP: net.ParseIP("192.0.2.1")}
	request := httptest.NewRequestWithContext(context.WithValue(t.Context(), http.LocalAddrContextKey, local), "GET", "http://market.example/", nil)
	if got := whyForeign(request); got != "" {
		t.Errorf("got the refusal %q, want none", got)
	}
}

func TestQuotesChangeNothingAndRefuseBadInput(t *testing.T) {
	s := start(t)
	const swap = "/api/quote?op=swap&pool=Road&sell=eur&buy=freight"
	book := "/api/quote?op=book&pool=depot&until=" + time.Now().UTC().Add(48*time.Hour).Format(time.RFC3339)
	for path, want := range map[string]string{
		swap + "&amount_in=+1e1+":                              `"command":"crosspool swap road EUR=10 FREIGHT --min-out 99.18`,
		swap + "&amount_in=10&slippage=10":                     `FREIGHT --min-out 89.71`,
		swap + "&amount_in=10&slippage=-1":                     "slippage: must be",
		swap + "&amount_in=10&slippage=51":                     "slippage: must be",
		swap + "&amount_out=10&slippage=2&route":               `--route --slippage 0.02 --max-in 1.0`,
		book + "&amount=2&kw=4":                                `--max-per-slot 1 --max-cost 0.3`,
		book + "&amount=2&from=soon":                           "from: is not a time",
		book:                                                   "amount",
		"/api/quote?op=book&pool=road":                         "is not a calendar",
		"/api/slots?pool=road":                                 "only a calendar has slots",
		"/api/slots?pool=Port":                                 `"capacity":"12"`,
		swap + "&amount_in=1,5":                                `amount_in: \"1,5\" is not a decimal number`,
		swap + "&amount_in=-1":                                 "amount_in: must be above 0",
		swap + "&amount_out=1e9":                               "insufficient_reserve",
		swap + "&amount_in=1&account=a%3Bb":                    "is not a name",
		swap:                                                   "amount_in: is missing",
		"/api/quote?op=pause&pool=road":                        "op: must be",
		"/api/quote?op=deposit&pool=road":                      "needs at least one amount",
		"/api/quote?op=deposit&pool=road&amount.$(x)=1":        "is not a name",
		"/api/quote?op=deposit&pool=sea&amount.EUR=1":          "unknown_pool",
		"/api/quote?op=move&pool=road&to=road&amount.EUR=1":    "the same as from",
		"/api/history?pool=*&span=5m":                          "is not a name",
		"/api/history?pool=road&span=9999h":                    "span: must be",
		"/api/history?pool=road&span=24h":                      `"interval":600000`,
		"/api/quote?op=withdraw&pool=v2x&amount.MAP=1&to=road": `"steps"`,
	} {
		if _, got := s.ask("GET", path); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s in it", path, got, want)
		}
	}
	listing, err := s.client.Pools(t.Context())
	s.check(err)
	for _, pool := range listing.Pools {
		if pool.Seq != 0 {
			t.Errorf("%s has executed %d operations, want none", pool.Pool, pool.Seq)
		}
	}
}

func TestCommandNamesAServerThatTheReaderCanReach(t *testing.T) {
	for _, c := range []struct{ server, host, want string }{
		{nats.DefaultURL, "localhost", "crosspool pools "},
		{"tls://0.0.0.0:4222", "market.example", "crosspool pools --server tls://market.example:4222"},
		{"nats://[::]:1", "::1", "crosspool pools --server 'nats://[::1]:1'"},
		{"nats://0.0.0.0:1", "a';b", `crosspool pools --server 'nats://a'\'';b:1'`},
	} {
		cmd := command{name: "pools"}
		if cmd.addServer(c.server, c.host); cmd.String() != c.want {
			t.Errorf("got %s, want %s", &cmd, c.want)
		}
	}
}

// announce publishes a state in a pool's place.
func (s *site) announce(nc *nats.Conn, pool string, seq uint64, unit string) {
	s.Helper()
	state := messages.State{OK: true, Pool: pool, Seq: seq, Tokens: []messages.TokenState{{Token: "A", Unit: unit}}}
	s.check(nc.Publish(messages.PriceSubject(pool), codec.JSON(&state)))
	s.check(nc.Flush())
}

func TestABrowserThatNeverReadsLosesItsPlace(t *testing.T) {
	s := start(t, func(d *Dashboard) { d.streams, d.writePatience = semaphore.NewWeighted(1), 300*time.Millisecond })
	conn, err := net.Dial("tcp", s.web.Listener.Addr().String())
	s.check(err)
	defer conn.Close() //nolint:errcheck // The test is over.
	s.check(conn.(*net.TCPConn).SetReadBuffer(4096))
	fmt.Fprint(conn, "GET /api/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
	_, err = bufio.NewReader(conn).ReadString('\n')
	s.check(err)
	if status, body := s.ask("HEAD", "/api/events"); status != http.StatusServiceUnavailable {
		t.Fatalf("got %d %s for a stream too many, want 503", status, body)
	}

	// Large states fill the socket's buffers in a few frames.
	nc, seq := s.market.Dial(), uint64(0)
	s.await("the place to come free", func() bool {
		seq++
		s.announce(nc, fmt.Sprint("large", seq%8), seq, strings.Repeat("x", 200_000))
		status, _ := s.ask("HEAD", "/api/events")
		return status == http.StatusOK
	})
}

func TestQueriesWaitTheirTurnAndThenGiveUp(t *testing.T) {
	s := start(t)
	s.check(s.queries.Acquire(t.Context(), maxQueries))
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	answer := httptest.NewRecorder()
	s.ServeHTTP(answer, httptest.NewRequestWithContext(ctx, "GET", "/api/history?pool=road&span=5m", nil))
	if answer.Code != http.StatusServiceUnavailable || !strings.Contains(answer.Body.String(), "overloaded") {
		t.Errorf("got %d %s, want overloaded", answer.Code, answer.Body)
	}
}

func TestAPoolBackFromABackupIsHeardAgain(t *testing.T) {
	s := start(t)
	nc := s.market.Dial()
	for _, seq := range []uint64{9, 3} {
		s.await(fmt.Sprint("seq ", seq), func() bool {
			s.announce(nc, "restored", seq, "")
			state, err := s.board.state("restored")
			return err == nil && state.Seq == seq
		})
	}
}

func TestRecentTradesNameNoAccount(t *testing.T) {
	s := start(t)
	fleet, err := client.New(s.market.Dial(), "fleet")
	s.check(err)
	defer fleet.Close()
	_, err = fleet.SwapExactIn(t.Context(), "road", "EUR", messages.MustAmount("10"), "FREIGHT")
	s.check(err)
	_, err = fleet.Book(t.Context(), "port", messages.MustAmount("1"), time.Now().Add(48*time.Hour))
	s.check(err)
	var trades string
	s.await("two trades", func() bool {
		events, _ := s.board.since(0)
		trades = string(events[len(events)-1])
		return strings.Count(trades, `"operations":1`) == 2
	})
	if !strings.Contains(trades, `"EUR":"10","FREIGHT":"-99.6798`) || strings.Contains(trades, "fleet") {
		t.Errorf("got %s, want the swap's amounts and no account", trades)
	}
}

func TestOnlyChangesAreNews(t *testing.T) {
	b, now := newBoard(), time.Date(2026, 1, 1, 16, 59, 58, 0, time.UTC)
	var version uint64
	for _, step := range []struct {
		name  string
		after time.Duration
		heard bool
		want  string
	}{
		{"the first state", 0, true, "quiet=false open=false"},
		{"a heartbeat", time.Second, true, ""},
		{"a window opens", time.Second, true, "quiet=false open=true"},
		{"a short silence", quietAfter, false, ""},
		{"a long one", time.Second, false, "quiet=true open=true"},
		{"a longer one", time.Second, false, ""},
		{"the same state again", time.Second, true, "quiet=false open=true"},
	} {
		if now = now.Add(step.after); step.heard {
			b.hear(&messages.State{Pool: "road", Time: now, Locks: []messages.Lock{{Tokens: []string{"A"}, From: "17:00", To: "20:00"}}}, now)
		}
		b.sweep(now)
		events, latest := b.since(version)
		got := ""
		for _, e := range events {
			var view struct {
				Quiet bool       `json:"quiet"`
				Locks []lockView `json:"locks"`
			}
			if err := json.Unmarshal(e[len("event: pool\ndata: "):], &view); err != nil {
				t.Fatal(err)
			}
			got += fmt.Sprintf("quiet=%t open=%t", view.Quiet, view.Locks[0].Open)
		}
		if version = latest; got != step.want {
			t.Errorf("%s: got %q, want %q", step.name, got, step.want)
		}
	}
}
