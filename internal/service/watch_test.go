package service

import (
	"testing"
	"time"
)

func TestACrowdedServiceHurriesOnlyToConfirmAFault(t *testing.T) {
	w := &Watch{Crowding: func() float64 { return 25 }}
	well := w.pause()
	w.failing = time.Now()
	unconfirmed := w.pause()
	w.trouble.Store(new("no room"))
	if confirmed := w.pause(); well < 125*time.Second || unconfirmed != time.Second || confirmed != 25*time.Second {
		t.Errorf("got pauses of %v, %v and %v, want minutes, 1s and 25s", well, unconfirmed, confirmed)
	}
}
