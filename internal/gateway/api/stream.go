package api

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/internal/values/sleep"
	"github.com/crosspool/crosspool/messages"
)

// keepAlive is how often a stream carries a comment, so that no proxy takes it for dead.
const keepAlive = 15 * time.Second

// feedFilter is the query of a feed that names a pool.
type feedFilter struct {
	Pool string `json:"pool"`
}

func (*feedFilter) Normalize() error { return nil }

// stream passes a feed on as server-sent events. It ends if the reader falls behind.
func (a *API) stream(route route) loginHandler {
	return func(w http.ResponseWriter, r *http.Request, who *login) error {
		if err := who.mayUse(route.subject); err != nil {
			return err
		}
		var filter feedFilter
		var query messages.Request
		if route.subject.NamesPool() {
			query = &filter
		}
		if err := read(w, r, nil, query); err != nil {
			return err
		}
		c, leave, err := a.callers.enter(who.Account, stream)
		if err != nil {
			return err
		}
		defer leave()
		if !route.subject.Personal() {
			c = a.public
		}
		ctx, cancel := a.whileValid(r.Context(), who)
		events := eventWriter{w: w}
		defer events.ticking.Wait()
		defer cancel()
		err = subjects.RelayOf(c).Follow(ctx, route.subject, filter.Pool, func() {
			events.start(ctx)
			if r.Method == http.MethodHead {
				cancel()
			}
		}, events.send)
		if events.started {
			return nil
		}
		return err
	}
}

// whileValid returns a context that also ends when the token is revoked or the API stops.
func (a *API) whileValid(ctx context.Context, who *login) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	unwatchToken := context.AfterFunc(who.valid, cancel)
	unwatchAPI := context.AfterFunc(a.streaming, cancel)
	return ctx, func() {
		unwatchToken()
		unwatchAPI()
		cancel()
	}
}

type eventWriter struct {
	w       http.ResponseWriter
	started bool
	ticking sync.WaitGroup
	mu      sync.Mutex
}

// start sends the header, and then a comment now and then until ctx ends.
func (e *eventWriter) start(ctx context.Context) {
	e.started = true
	e.w.Header().Set("X-Accel-Buffering", "no") // or nginx would hold the events back
	startReply(e.w, http.StatusOK, "text/event-stream")
	e.ticking.Go(func() {
		for {
			if e.write([]byte(":\n\n")) != nil || sleep.For(ctx, keepAlive) != nil {
				return
			}
		}
	})
}

// send writes one event. In JSON a line end is only space, and here it would end the data.
func (e *eventWriter) send(message []byte) error {
	oneLine := bytes.Join(bytes.FieldsFunc(message, func(c rune) bool { return c == '\n' || c == '\r' }), nil)
	return e.write(fmt.Appendf(nil, "data: %s\n\n", oneLine))
}

func (e *eventWriter) write(text []byte) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	control := http.NewResponseController(e.w)
	allowWrite(e.w)
	// HTTP/2 would end a quiet stream at the deadline.
	defer func() { _ = control.SetWriteDeadline(time.Time{}) }()
	if _, err := e.w.Write(text); err != nil {
		return err
	}
	return control.Flush()
}
