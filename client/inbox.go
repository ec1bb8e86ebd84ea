package client

import (
	"errors"
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/messages"
)

// inbox sends requests and hands each reply to the call that waits for it. Unlike
// nats.Conn.Request, it lets a call hear a late reply to an earlier try, and
// tells it when the server denies a request.
type inbox struct {
	nc     *nats.Conn
	prefix string // of reply subjects; a try's number follows
	sub    *nats.Subscription
	closed chan struct{}
	close  func()

	mu      sync.Mutex
	last    uint64
	waiting map[uint64]waiter
	queued  []queued
}

// queued is a try that is about to be published.
type queued struct {
	try     uint64
	subject string
	body    []byte
}

type waiter struct {
	subject string
	replies chan<- reply
}

// reply answers one try. It has no message if the request could not be
// published, or if the server denied it.
type reply struct {
	try    uint64
	msg    *nats.Msg
	unsent error
}

// handlerMu keeps two clients on one connection from losing each other's handler.
var handlerMu sync.Mutex

func openInbox(nc *nats.Conn, subject string) (*inbox, error) {
	in := &inbox{nc: nc, prefix: subject + ".", closed: make(chan struct{}), waiting: map[uint64]waiter{}}
	in.close = sync.OnceFunc(func() {
		close(in.closed)
		_ = in.sub.Unsubscribe() // fails only if it is gone already
	})
	sub, err := nc.Subscribe(in.prefix+"*", in.receive)
	// Without this check, requests would be executed and their answers never heard.
	if err = confirm(nc, sub, err); err != nil {
		return nil, err
	}
	in.sub = sub
	sub.SetClosedHandler(func(string) { in.close() })

	handlerMu.Lock()
	defer handlerMu.Unlock()
	next := nc.ErrorHandler()
	nc.SetErrorHandler(func(nc *nats.Conn, sub *nats.Subscription, err error) {
		in.noteDenial(err)
		if next != nil {
			next(nc, sub, err)
		}
	})
	return in, nil
}

// confirm takes the result of subscribing, and waits until the server has
// accepted the subscription. One made while disconnected is taken on trust.
func confirm(nc *nats.Conn, sub *nats.Subscription, err error) error {
	if err != nil {
		return fmt.Errorf("subscribe: %w", err)
	}
	if !nc.IsConnected() {
		return nil
	}
	// A flush that fails means a reconnection, which subscribes again.
	_ = nc.FlushTimeout(max(nc.Opts.Timeout, time.Second))
	if denies(nc.LastError(), "Subscription", sub.Subject) {
		_ = sub.Unsubscribe()
		return messages.ErrNotPermitted.Errorf(
			"the server does not let this connection subscribe to %s; is its key that of another account?", sub.Subject)
	}
	return nil
}

func denies(err error, action, subject string) bool {
	return errors.Is(err, nats.ErrPermissionViolation) && strings.Contains(err.Error(), action+` to "`+subject+`"`)
}

// send publishes one try and returns its number. The caller must forget it
// unless its reply has come.
//
// The connection writes to its socket as soon as it can, which for many callers
// means a system call each. So the first to come lets the others that are ready
// run, and then publishes for them all. A lone caller loses nothing by that.
func (in *inbox) send(subject string, body []byte, replies chan<- reply) uint64 {
	in.mu.Lock()
	in.last++
	try, first, alone := in.last, len(in.queued) == 0, len(in.waiting) == 0
	in.waiting[try] = waiter{subject, replies}
	in.queued = append(in.queued, queued{try, subject, body})
	in.mu.Unlock()
	if !first {
		return try
	}
	if !alone {
		runtime.Gosched()
	}
	in.mu.Lock()
	batch := in.queued
	in.queued = make([]queued, 0, len(batch))
	in.mu.Unlock()
	for _, q := range batch {
		if err := in.nc.PublishRequest(q.subject, in.prefix+strconv.FormatUint(q.try, 36), q.body); err != nil {
			in.deliver(reply{try: q.try, unsent: err})
		}
	}
	return try
}

func (in *inbox) forget(tries []uint64) {
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, try := range tries {
		delete(in.waiting, try)
	}
}

func (in *inbox) receive(msg *nats.Msg) {
	if try, err := strconv.ParseUint(strings.TrimPrefix(msg.Subject, in.prefix), 36, 64); err == nil {
		in.deliver(reply{try: try, msg: msg})
	}
}

func (in *inbox) deliver(r reply) {
	in.mu.Lock()
	w := in.waiting[r.try]
	delete(in.waiting, r.try)
	in.mu.Unlock()
	select {
	case w.replies <- r:
	default: // nobody waits, or the call has replies enough and will ask again
	}
}

// noteDenial ends one try for a denied publish. The server names only the
// subject, so it takes the newest: older ones may have passed before the
// permission was withdrawn.
func (in *inbox) noteDenial(err error) {
	if !errors.Is(err, nats.ErrPermissionViolation) {
		return
	}
	var newest uint64
	in.mu.Lock()
	for try, w := range in.waiting {
		if try > newest && denies(err, "Publish", w.subject) {
			newest = try
		}
	}
	in.mu.Unlock()
	in.deliver(reply{try: newest})
}
