//go:build unix && slow

package e2e

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/messages"
)

// leaseLength is how long a node must be frozen for its lease to run out.
const leaseLength = 3 * time.Second

func TestSlowALateMarketRecoversWithoutWriting(t *testing.T) {
	const pools = 200
	market := "pools:\n"
	for i := range pools {
		market += fmt.Sprintf("  p%d: {tokens: [{token: A, weight: 50%%, reserve: 100}, {token: B, weight: 50%%, reserve: 100}], shares: {ann: 100}}\n", i)
	}
	s := newRig(t).newLoneSite(market)
	// A dashboard would ask the pools for their states, and late answers do take a record.
	serve := s.start(append(s.serveArgs(), "--http", "off")...)
	nc, js := s.operator()
	records := func() (total uint64) {
		streams := js.ListStreams(s.context())
		for info := range streams.Info() {
			if strings.HasPrefix(info.Config.Name, journal.StreamName("")) {
				total += info.State.Msgs
			}
		}
		s.check(streams.Err())
		return total
	}
	before := records()

	serve.freeze()
	time.Sleep(leaseLength)
	prices, err := nc.SubscribeSync(messages.PriceSubject("*"))
	s.check(err)
	serve.signal(syscall.SIGCONT)
	heard := map[string]int{}
	for twice := 0; twice < pools; {
		msg, err := prices.NextMsg(time.Minute)
		s.check(err)
		if heard[msg.Subject]++; heard[msg.Subject] == 2 {
			twice++
		}
	}
	if after := records(); before < pools || after != before {
		t.Errorf("got %d records in the journals, want the %d from before", after, before)
	}
	serve.stop()
}

// The node in serve renews its lease only while another reads it.
func TestSlowAStandbyOfServeWaitsItsTurn(t *testing.T) {
	s := newRig(t).newLoneSite(ringMarket)
	serve := s.startServe()
	nc, _ := s.operator()
	writes, err := nc.SubscribeSync("crosspool.store.lease.road")
	s.check(err)
	standby := s.startPools("road")[0]
	const renewalsInTwoLeases = 8
	holders := map[string]bool{}
	for range renewalsInTwoLeases {
		msg, err := writes.NextMsg(time.Minute)
		s.check(err)
		holders[string(msg.Data)] = true
	}
	if len(holders) != 1 || strings.Contains(standby.log(), "serving") {
		t.Errorf("got %d holders of the lease, want the standby to wait:\n%s", len(holders), standby.log())
	}
	standby.stop()
	serve.stop()
}
