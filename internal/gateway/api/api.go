// Package api serves a market over HTTP. Its routes and its OpenAPI description
// follow from the list of subjects, and it relays the market's own JSON.
package api

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/internal/gateway/dashboard"
	"github.com/crosspool/crosspool/internal/gateway/origin"
	"github.com/crosspool/crosspool/internal/gateway/token"
	"github.com/crosspool/crosspool/messages"
)

const (
	// marketPatience is how long a request waits for the market.
	marketPatience = 10 * time.Second
	// callerPatience is how long a caller may take to send a request, or leave a write unread.
	callerPatience = 10 * time.Second
)

// Config says how the API reaches a market, and who may use it.
type Config struct {
	// Connect opens a connection, with a gateway's key if the market has accounts.
	Connect func(...nats.Option) (*nats.Conn, error)
	// ServerURL is the NATS address for the commands that the dashboard shows.
	ServerURL string
	// Open is set for a market with no accounts. Callers then name their own account,
	// so the API must listen on loopback. Otherwise they need one of the Tokens.
	Open   bool
	Tokens []token.Grant
}

// API is the routes and the dashboard, as an [http.Handler] for the root path.
type API struct {
	open     bool
	patience time.Duration
	mux      *http.ServeMux
	logins   logins
	callers  *callers
	tariffs  tariffs
	page     *dashboard.Dashboard

	// Accounts' requests have one connection, and what is public has the other, so
	// that no stream of prices holds up a trade.
	accountsConn, publicConn *nats.Conn
	public                   *client.Client

	// streaming ends when streams must.
	streaming  context.Context
	endStreams context.CancelFunc
}

// New connects to the market. The caller must close the API.
func New(config Config) (*API, error) {
	a := &API{open: config.Open, patience: marketPatience, mux: http.NewServeMux()}
	a.streaming, a.endStreams = context.WithCancel(context.Background())
	if err := a.connect(config); err != nil {
		a.Close()
		return nil, err
	}
	a.callers = newCallers(a.accountsConn, a.public)
	a.SetTokens(config.Tokens)
	for _, route := range routesOf(subjects.All) {
		handler := a.relay(route)
		if route.subject.Kind == subjects.Feed {
			handler = a.stream(route)
		}
		a.mux.Handle(route.method+" "+route.path, a.signedIn(handler))
	}
	a.mux.Handle("GET "+whoamiPath, a.signedIn(a.whoami))
	a.mux.Handle("GET "+tariffPath, answering(a.tariff))
	a.mux.Handle("GET /openapi.json", answering(serveOpenAPI))
	a.mux.Handle("/v1/", answering(a.noRoute))
	a.mux.Handle("GET /api/holdings", a.signedIn(ownData(a, readHoldings)))
	a.mux.Handle("GET /api/earnings", a.signedIn(ownData(a, readEarnings)))
	a.mux.Handle("/api/", a.signedIn(a.pageData))
	a.mux.Handle("/", a.page)
	return a, nil
}

func (a *API) connect(config Config) (err error) {
	if a.accountsConn, err = config.Connect(nats.Name("crosspool api")); err != nil {
		return err
	}
	if a.publicConn, err = config.Connect(nats.Name("crosspool api, public"), nats.CustomInboxPrefix(dashboard.InboxPrefix)); err != nil {
		return err
	}
	if a.public, err = client.New(a.publicConn, ""); err != nil {
		return fmt.Errorf("the API needs a gateway's key: %w", err)
	}
	a.page, err = dashboard.New(a.publicConn, config.ServerURL)
	return err
}

// SetTokens replaces the tokens. One that is gone stops working at once, and its streams end.
func (a *API) SetTokens(grants []token.Grant) {
	a.logins.set(grants)
	if !a.open {
		a.callers.keepOnly(grants)
	}
}

// Connected reports whether the API can reach a NATS server.
func (a *API) Connected() bool { return a.accountsConn.IsConnected() && a.publicConn.IsConnected() }

// Close ends every request and the connections.
func (a *API) Close() {
	a.endStreams()
	if a.page != nil {
		a.page.Close()
	}
	a.accountsConn.Close()
	a.publicConn.Close()
}

// ServeHTTP implements [http.Handler].
func (a *API) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if a.open && origin.ForeignHost(r) {
		refuse(w, messages.ErrNotPermitted.Errorf("an open market answers only to localhost or an IP address in the Host header"))
		return
	}
	a.mux.ServeHTTP(w, r)
}

// answering is a handler that leaves its error to be written as a problem.
type answering func(http.ResponseWriter, *http.Request) error

func (handle answering) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := handle(w, r); err != nil {
		refuse(w, err)
	}
}

// loginHandler answers a request whose sender is known.
type loginHandler func(http.ResponseWriter, *http.Request, *login) error

func (a *API) signedIn(handle loginHandler) answering {
	return func(w http.ResponseWriter, r *http.Request) error {
		who, err := a.identify(r)
		if err != nil {
			return err
		}
		return handle(w, r, who)
	}
}

const whoamiPath = "/v1/whoami"

func (a *API) whoami(w http.ResponseWriter, _ *http.Request, who *login) error {
	reply(w, http.StatusOK, jsonType, codec.JSON(&struct {
		OK       bool   `json:"ok"`
		Account  string `json:"account,omitzero"`
		ReadOnly bool   `json:"read_only"`
		Open     bool   `json:"open"`
	}{true, who.Account, who.ReadOnly, a.open}))
	return nil
}

// noRoute tells a wrong method from a wrong path.
func (a *API) noRoute(w http.ResponseWriter, r *http.Request) error {
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		other := *r
		other.Method = method
		if _, pattern := a.mux.Handler(&other); strings.HasPrefix(pattern, method) {
			w.Header().Set("Allow", method)
			return withStatus(http.StatusMethodNotAllowed, messages.ErrBadRequest.Errorf("this path takes %s", method))
		}
	}
	return withStatus(http.StatusNotFound, messages.ErrBadRequest.Errorf("there is no such path; /openapi.json lists them all"))
}

const jsonType = "application/json"

func reply(w http.ResponseWriter, status int, contentType string, body []byte) {
	startReply(w, status, contentType)
	_, _ = w.Write(body) // A caller that has left needs no answer.
}

func startReply(w http.ResponseWriter, status int, contentType string) {
	allowWrite(w)
	header := w.Header()
	header.Set("Content-Type", contentType)
	header.Set("Cache-Control", "no-store")
	header.Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
}

// allowWrite gives the caller a while, from now, to take what is written next.
func allowWrite(w http.ResponseWriter) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(callerPatience)) // fails only once the connection is gone
}
