package service

import (
	"math"
	"sync"
)

// Turns runs one piece of work at a time, with turns as in a [Line]. Requests that
// name no account can make up any number of senders, so together they get the turns
// of one account. It has no bound of its own: take one of some [Slots] first.
type Turns struct{ all, unnamed turnLock }

type turnLock struct {
	line    *Line[func()]
	running sync.Mutex
}

// NewTurns returns one with nothing waiting.
func NewTurns() *Turns {
	const unbounded = math.MaxInt32 / 2
	return &Turns{all: turnLock{line: NewLine[func()](unbounded)}, unnamed: turnLock{line: NewLine[func()](unbounded)}}
}

// Do returns when the request has had its turn.
func (t *Turns) Do(r Request, work func()) {
	if r.Account == "" {
		t.unnamed.do(r.Sender, func() { t.all.do("", work) })
	} else {
		t.all.do(r.Account, work)
	}
}

func (l *turnLock) do(sender string, work func()) {
	done := make(chan struct{})
	l.line.Offer(sender, func() {
		work()
		close(done)
	})
	// Each caller has one item served, though not always its own.
	go func() {
		l.running.Lock()
		defer l.running.Unlock()
		l.line.serveNext(func(next func(), _ bool) { next() })
	}()
	<-done
}
