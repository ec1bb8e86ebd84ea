package service

import (
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"
)

func named(account string) Request { return Request{Account: account, Sender: account} }

func (l *turnLock) waiting() int {
	l.line.mu.Lock()
	defer l.line.mu.Unlock()
	return l.line.queue.Total().Items
}

func TestAFloodTakesOneTurnInTwo(t *testing.T) {
	const flood = 20
	for name, c := range map[string]struct {
		hostile func(i int) Request
		honest  Request
	}{
		"from an account":      {func(int) Request { return named("mallory") }, named("bob")},
		"from one inbox":       {func(int) Request { return Request{Sender: "mallory"} }, Request{Sender: "bob"}},
		"from made-up inboxes": {func(i int) Request { return Request{Sender: strconv.Itoa(i)} }, named("bob")},
		"from bob's inbox":     {func(int) Request { return Request{Sender: "bob"} }, named("bob")},
	} {
		t.Run(name, func(t *testing.T) {
			turns, begun, release := NewTurns(), make(chan struct{}), make(chan struct{})
			var doing sync.WaitGroup
			doing.Go(func() { turns.Do(c.hostile(flood), func() { close(begun); <-release }) })
			<-begun
			var honest []bool
			for i := range flood + 1 {
				r := c.honest
				if i < flood {
					r = c.hostile(i)
				}
				doing.Go(func() { turns.Do(r, func() { honest = append(honest, i == flood) }) })
				for turns.all.waiting()+turns.unnamed.waiting() <= i {
					runtime.Gosched()
				}
			}
			close(release)
			doing.Wait()
			if before := slices.Index(honest, true); len(honest) != flood+1 || before > 1 {
				t.Errorf("%d ran, and %d of them before bob's; want %d, and at most 1", len(honest), before, flood+1)
			}
		})
	}
}

func TestMadeUpInboxesTakeNoAccountsSlots(t *testing.T) {
	slots := Slots{Limit: 8}
	slots.Take(Request{Sender: "bob"})
	for i := range slots.Limit {
		slots.Take(Request{Sender: strconv.Itoa(i)})
	}
	for range 4 {
		if !slots.Take(named("bob")) {
			t.Fatal("bob has less than half of the limit")
		}
	}
	slots.Free(named("bob"))
	if got := slots.Taken(); got != 11 {
		t.Errorf("%d are taken, want 11", got)
	}
}
