package client

import (
	"context"
	"runtime"
	"strconv"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"
)

// inbox sends requests and hands each reply to the call that waits for it. Unlike
// nats.Conn.Request, it lets a call hear a late reply to an earlier try, and
// tells it when the server denies a request.
type inbox struct {
	nc     *nats.Conn
	prefix string // of reply subjects; a try's number follows
	sub    *nats.Subscription
	// open ends when the client or the connection is closed.
	open context.Context
	end  context.CancelFunc

	mu         sync.Mutex
	last       uint64
	waiting    map[uint64]waiter
	queued     []queued
	lastDenial error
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
	try     uint64
	subject string
	msg     *nats.Msg
	unsent  error
}

func openInbox(nc *nats.Conn, subject string) (*inbox, error) {
	in := &inbox{nc: nc, prefix: subject + ".", waiting: map[uint64]waiter{}}
	// If the server denied this unseen, requests would be executed and their answers never heard.
	sub, err := subscribe(nc, in.prefix+"*", in.receive)
	if err != nil {
		return nil, err
	}
	in.sub = sub
	in.open, in.end = context.WithCancel(context.Background())
	in.hearDenials()
	sub.SetClosedHandler(func(string) { in.close() })
	if !sub.IsValid() {
		in.close() // the connection was closed before the handler was set
	}
	return in, nil
}

// close may be called again, and from any goroutine.
func (in *inbox) close() {
	in.end()
	in.ignoreDenials()
	_ = in.sub.Unsubscribe() // fails only if it is gone already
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
	r.subject = w.subject
	select {
	case w.replies <- r:
	default: // nobody waits, or the call has replies enough and will ask again
	}
}
