//go:build unix

package e2e

import (
	"fmt"
	"net"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// serve holds the NATS server too, so it is there that unread messages pile up.
func TestFaultSubscriberThatNeverReads(t *testing.T) {
	t.Parallel()
	s := newRig(t).newLoneSite(ringMarket)
	serve := s.startServe()
	f := s.newTraffic()
	f.keepSending(4, 10*time.Millisecond, anyRequest)
	f.keepSending(1, 10*time.Millisecond, anyCycle)

	deaf, err := net.Dial("tcp", s.address())
	s.check(err)
	defer deaf.Close() //nolint:errcheck // The server has closed it by then.
	// Many subscriptions pile up in seconds what one would in hours.
	var greeting strings.Builder
	greeting.WriteString(`CONNECT {"verbose":false}` + "\r\n")
	for i := range 1000 {
		fmt.Fprintf(&greeting, "SUB %s %d\r\n", messages.PriceSubject("*"), i)
	}
	_, err = deaf.Write([]byte(greeting.String()))
	s.check(err)
	subscribed := time.Now()

	serve.awaitLog(regexp.MustCompile(`(?i)slow consumer`))
	s.await("the server to hang up", func() error {
		_, err := deaf.Write([]byte("PONG\r\n"))
		return unless(err != nil, "the connection is open")
	})
	cut := time.Now()
	meanwhile := f.count(func(e *exchange) bool { return isExecuted(e) && e.sent.After(subscribed) && e.received.Before(cut) })
	t.Logf("it was cut off after %v, in which %d operations were executed", cut.Sub(subscribed).Round(time.Millisecond), meanwhile)
	if meanwhile == 0 {
		t.Error("no operation was executed while the subscriber was connected")
	}
	f.awaitMore(5, isCommitted)
	// The server keeps up to 64 MiB for a connection.
	serve.wantPeakMemory(nodeMemoryMiB + 64)
	f.verify()
}
