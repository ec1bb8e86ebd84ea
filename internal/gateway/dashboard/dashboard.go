// Package dashboard serves a read-only web page of a market: its pools and
// calendars, their prices and a quote form. All it knows comes from the client's
// public calls, so it cannot show an account's data.
package dashboard

import (
	"context"
	"embed"
	"errors"
	"io/fs"
	"net/http"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/semaphore"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// InboxPrefix is where the dashboard's connection must take its replies. No
// account can claim it, since accounts' names are in lower case.
const InboxPrefix = "_INBOX.DASHBOARD"

const (
	// maxStreams is how many pages can follow the market at once.
	maxStreams = 256
	// maxQueries bounds the quotes and histories under way, and so the load that
	// browsers can put on the pools and the memory of answers that nobody reads.
	maxQueries = 32
	// queryPatience is how long a query may wait for its turn and for the market.
	queryPatience = 3 * time.Second
	// writePatience is how long a browser may leave a write unread.
	writePatience = 10 * time.Second
)

//go:embed static
var embedded embed.FS

// Dashboard is the page and its data, as an [http.Handler] for the root path.
type Dashboard struct {
	client    *client.Client
	serverURL string
	mux       *http.ServeMux
	board     *board
	histories recent[history]
	calendars recent[messages.Slots]

	streams, queries *semaphore.Weighted
	writePatience    time.Duration

	stop      context.CancelFunc
	stopped   <-chan struct{}
	following sync.WaitGroup
}

// New starts to follow the market on a connection whose inbox prefix is
// [InboxPrefix], and which stays the caller's. serverURL is the NATS address for
// the commands that the page shows; it must hold no login.
func New(nc *nats.Conn, serverURL string) (*Dashboard, error) {
	c, err := client.New(nc, "")
	if err != nil {
		return nil, err
	}
	files, err := fs.Sub(embedded, "static")
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	d := &Dashboard{
		client: c, serverURL: serverURL, mux: http.NewServeMux(), board: newBoard(),
		streams: semaphore.NewWeighted(maxStreams), queries: semaphore.NewWeighted(maxQueries), writePatience: writePatience,
		stop: stop, stopped: ctx.Done(),
	}
	d.mux.Handle("GET /", http.FileServerFS(files))
	d.mux.HandleFunc("GET /api/events", d.events)
	d.mux.HandleFunc("GET /api/history", query(d, d.history))
	d.mux.HandleFunc("GET /api/slots", query(d, d.slots))
	d.mux.HandleFunc("GET /api/quote", query(d, d.quote))
	d.following.Go(func() { d.board.follow(ctx, c) })
	d.following.Go(func() { d.board.followCalendars(ctx, c) })
	d.following.Go(func() { d.board.survey(ctx, c) })
	return d, nil
}

// ServeHTTP implements [http.Handler].
func (d *Dashboard) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	d.allowWrite(w)
	setPolicy(w.Header())
	if reason := whyForeign(r); reason != "" {
		http.Error(w, reason, http.StatusForbidden)
		return
	}
	d.mux.ServeHTTP(w, r)
}

// Close stops following the market and ends every stream.
func (d *Dashboard) Close() {
	d.stop()
	d.client.Close()
	d.following.Wait()
}

// allowWrite gives the browser a while, from now, to take what is written next.
func (d *Dashboard) allowWrite(w http.ResponseWriter) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(d.writePatience)) // fails only once the connection is gone
}

// query makes a handler that answers as the market does: with JSON, or a refusal.
func query[Answer any](d *Dashboard, ask func(context.Context, *http.Request) (*Answer, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		ctx, cancel := context.WithTimeout(r.Context(), queryPatience)
		defer cancel()
		if d.queries.Acquire(ctx, 1) != nil {
			refuse(w, messages.ErrOverloaded.Errorf("the dashboard is busy; try again"))
			return
		}
		defer d.queries.Release(1)
		answer, err := ask(ctx, r)
		d.allowWrite(w)
		if err != nil {
			refuse(w, err)
			return
		}
		_, _ = w.Write(codec.JSON(answer)) // A browser that has left needs no answer.
	}
}

func refuse(w http.ResponseWriter, err error) {
	refusal, ok := errors.AsType[*messages.Error](err)
	if !ok {
		refusal = messages.ErrUnavailable.Errorf("%v", err)
	}
	status := http.StatusUnprocessableEntity
	if refusal.Code == messages.ErrUnavailable || refusal.Code == messages.ErrOverloaded {
		status = http.StatusServiceUnavailable
	}
	w.WriteHeader(status)
	_, _ = w.Write(codec.JSON(&messages.Refusal{Error: refusal})) // A browser that has left needs no answer.
}
