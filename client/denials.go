package client

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/messages"
)

// The server tells of a denied request only through the connection's error
// handler. A handler cannot be taken out again, since the caller may have wrapped
// it. So clients on one connection share a handler that holds none of them, and
// it finds the open ones here.
var listeners = struct {
	sync.Mutex
	on map[*nats.Conn]map[*inbox]bool
}{on: map[*nats.Conn]map[*inbox]bool{}}

// denialHandler passes denials to the open inboxes, and every error to next.
type denialHandler struct{ next nats.ErrHandler }

func (h denialHandler) handle(nc *nats.Conn, sub *nats.Subscription, err error) {
	if errors.Is(err, nats.ErrPermissionViolation) {
		listeners.Lock()
		for in := range listeners.on[nc] {
			in.noteDenial(err)
		}
		listeners.Unlock()
	}
	if h.next != nil {
		h.next(nc, sub, err)
	}
}

// isDenialHandler compares code addresses, since Go cannot compare functions.
func isDenialHandler(handler nats.ErrHandler) bool {
	return reflect.ValueOf(handler).Pointer() == reflect.ValueOf(denialHandler{}.handle).Pointer()
}

// hearDenials has the inbox told of denials until it calls ignoreDenials.
func (in *inbox) hearDenials() {
	listeners.Lock()
	defer listeners.Unlock()
	if current := in.nc.ErrorHandler(); !isDenialHandler(current) {
		in.nc.SetErrorHandler(denialHandler{next: current}.handle)
	}
	if listeners.on[in.nc] == nil {
		listeners.on[in.nc] = map[*inbox]bool{}
	}
	listeners.on[in.nc][in] = true
}

func (in *inbox) ignoreDenials() {
	listeners.Lock()
	defer listeners.Unlock()
	delete(listeners.on[in.nc], in)
	if len(listeners.on[in.nc]) == 0 {
		delete(listeners.on, in.nc)
	}
}

// noteDenial ends one try for a denied publish. The server names only the
// subject, so it takes the newest: older ones may have passed before the
// permission was withdrawn.
func (in *inbox) noteDenial(err error) {
	var newest uint64
	in.mu.Lock()
	// It comes twice if the caller has put a handler of its own between two of ours.
	repeated := errors.Is(err, in.lastDenial)
	in.lastDenial = err
	for try, w := range in.waiting {
		if try > newest && denies(err, "Publish", w.subject) {
			newest = try
		}
	}
	in.mu.Unlock()
	if !repeated {
		in.deliver(reply{try: newest})
	}
}

// subscribe waits until the server has accepted the subscription. One made while
// disconnected is taken on trust. With a nil handler it is synchronous.
func subscribe(nc *nats.Conn, subject string, handler nats.MsgHandler) (sub *nats.Subscription, err error) {
	if handler == nil {
		sub, err = nc.SubscribeSync(subject)
	} else {
		sub, err = nc.Subscribe(subject, handler)
	}
	if err != nil {
		return nil, fmt.Errorf("subscribe: %w", err)
	}
	if !nc.IsConnected() {
		return sub, nil
	}
	// A flush that fails means a reconnection, which subscribes again.
	_ = nc.FlushTimeout(max(nc.Opts.Timeout, time.Second))
	if denies(nc.LastError(), "Subscription", subject) {
		_ = sub.Unsubscribe()
		return nil, messages.ErrNotPermitted.Errorf(
			"the server does not let this connection subscribe to %s; is its key that of another account?", subject)
	}
	return sub, nil
}

func denies(err error, action, subject string) bool {
	return errors.Is(err, nats.ErrPermissionViolation) && strings.Contains(err.Error(), action+` to "`+subject+`"`)
}
