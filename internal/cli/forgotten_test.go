package cli

import (
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/messages"
)

// A coordinator takes minutes to forget, so the test answers in its place.
func TestCommandsDoNotPassOverAForgottenPool(t *testing.T) {
	t.Parallel()
	d := sealDesk{t, natstest.Start(t).URL()}
	nc := natstest.Dial(t, d.url)
	_, err := nc.Subscribe(messages.PoolsSubject, func(msg *nats.Msg) {
		_ = msg.Respond([]byte(`{"ok":true,"pools":[],"forgotten":["old"],"forgotten_calendars":["yard"]}`)) // or the command fails
	})
	d.check(err)
	d.check(nc.Flush())
	for _, c := range []struct {
		line, words string
		exit        int
	}{
		{"pools", "long been stopped: old, yard", command.ExitDone},
		{"supply", "no answer from old, yard, so the total is not known", command.ExitFailed},
		{"balance", "do not answer: old, yard", command.ExitFailed},
		{"bookings", "do not answer: yard", command.ExitFailed},
		{"arbitrage EUR --id once", "pool old", command.ExitUnknown},
	} {
		exit, _, said := runLine(t.Context(), append(strings.Fields(c.line), "--server", d.url, "--account", "fleet", "--timeout", "1s")...)
		if exit != c.exit || !strings.Contains(said, c.words) {
			t.Errorf("%s: got %d and %q, want %d and %q", c.line, exit, said, c.exit, c.words)
		}
	}
}
