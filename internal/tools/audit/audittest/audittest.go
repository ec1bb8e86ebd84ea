// Package audittest writes journals by hand, for tests that need a market at an
// exact moment, or one that no honest node would have written.
package audittest

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/messages"
)

// Account is the one that acts.
const Account = "fleet"

// Market is the built-in market, with a real ledger for each pool. Record 1 of
// a pool is its genesis, and each later step is a record of its own.
type Market struct {
	Ledgers map[string]*ledger.Ledger
	// Bodies has each pool's records, from the first. Tests may change them.
	Bodies map[string][][]byte

	t   testing.TB
	now time.Time
}

// New starts every pool.
func New(t testing.TB) *Market {
	t.Helper()
	m := &Market{Ledgers: map[string]*ledger.Ledger{}, Bodies: map[string][][]byte{}, t: t, now: time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)}
	for _, genesis := range marketfile.BuiltIn().Pools {
		m.Ledgers[genesis.Pool] = ledger.New(ledger.Config{})
		m.check(m.Ledgers[genesis.Pool].Start(m.now, &genesis))
		m.cut(genesis.Pool)
	}
	return m
}

// SetClock dates the steps that follow. The market begins on 1 January 2025.
func (m *Market) SetClock(now time.Time) { m.now = now }

func (m *Market) check(err error) {
	m.t.Helper()
	if err != nil {
		m.t.Fatal(err)
	}
}

// cut returns the number of the record that the last step made.
func (m *Market) cut(pool string) uint64 {
	m.t.Helper()
	batch, _ := m.Ledgers[pool].Cut()
	if batch.Record == 0 {
		m.t.Fatalf("pool %s recorded nothing: %+v, %v", pool, batch.Outputs, m.Ledgers[pool].Err())
	}
	m.Bodies[pool] = append(m.Bodies[pool], batch.Body)
	return batch.Record
}

// Do records an account's operation, and like the other steps returns its record.
func (m *Market) Do(pool, account string, op messages.Operation) uint64 {
	m.t.Helper()
	m.check(op.Normalize())
	m.Ledgers[pool].Operate(m.now, "", account, &op)
	return m.cut(pool)
}

// Workflow returns the decision that would commit a new attempt.
func Workflow(id string, pools ...string) *peer.Decision {
	return &peer.Decision{Key: peer.Key{Account: Account, ID: id}, Attempt: uuid.New(), Pools: pools}
}

func (m *Market) attempt(d *peer.Decision) peer.Attempt {
	return peer.Attempt{Key: d.Key, UUID: d.Attempt, Deadline: m.now.Add(2 * time.Second)}
}

func (m *Market) peer(pool string, request *peer.Request) uint64 {
	m.t.Helper()
	m.Ledgers[pool].Peer(m.now, "", request)
	return m.cut(pool)
}

// Hold records a hold that carries EUR into the pool, or if negative out of it.
func (m *Market) Hold(pool string, d *peer.Decision, euros string) uint64 {
	m.t.Helper()
	return m.peer(pool, &peer.Request{Hold: &peer.Hold{
		Attempt: m.attempt(d), Pools: d.Pools, Carry: messages.Amounts{"EUR": messages.MustAmount(euros)}, Slippage: messages.DefaultSlippage(),
	}})
}

// Commit applies the decision.
func (m *Market) Commit(pool string, d *peer.Decision) uint64 {
	m.t.Helper()
	return m.peer(pool, &peer.Request{Finish: d, For: d.Attempt})
}

// Abort applies the opposite decision.
func (m *Market) Abort(pool string, d *peer.Decision) uint64 {
	m.t.Helper()
	return m.peer(pool, &peer.Request{Finish: &peer.Decision{Key: d.Key, Pools: d.Pools, Refusal: peer.TimedOut(pool)}, For: d.Attempt})
}

// Release drops the attempt's hold.
func (m *Market) Release(pool string, d *peer.Decision) uint64 {
	m.t.Helper()
	return m.peer(pool, &peer.Request{Release: new(m.attempt(d))})
}

// Forge changes each entry of a record.
func (m *Market) Forge(pool string, record uint64, change func(*ledger.Entry)) {
	m.t.Helper()
	var body []byte
	for e, err := range ledger.Entries(m.Bodies[pool][record-1]) {
		m.check(err)
		change(e)
		body = append(body, codec.Encode(e)...)
	}
	m.Bodies[pool][record-1] = body
}

// Records returns a pool's records in a valid chain.
func (m *Market) Records(pool string) (records []journal.Record) {
	var head journal.Head
	for _, body := range m.Bodies[pool] {
		record, _ := journal.Seal(pool, head, [16]byte{1}, body)
		records, head = append(records, record), record.Head
	}
	return records
}

// Serve starts a server that has the journals and nothing else.
func (m *Market) Serve() jetstream.JetStream {
	m.t.Helper()
	js := natstest.JetStream(m.t, natstest.Connect(m.t, natstest.Start(m.t)))
	m.Store(js)
	return js
}

// Store appends the records that a server does not have yet.
func (m *Market) Store(js jetstream.JetStream) {
	m.t.Helper()
	ctx := natstest.Context(m.t)
	for pool := range m.Bodies {
		j, err := journal.Open(ctx, js, pool, 1)
		m.check(err)
		end, err := j.End(ctx)
		m.check(err)
		for _, record := range m.Records(pool)[end:] {
			_, err := j.Restore(ctx, journal.Head{Number: record.Number - 1, Hash: record.Prev}, record.Bytes)
			m.check(err)
		}
	}
}
