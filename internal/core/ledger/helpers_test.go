package ledger

import (
	"bytes"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// rig is a ledger with its journal in memory.
type rig struct {
	*Ledger
	t       testing.TB
	now     time.Time
	records [][]byte
	// answers has the latest output for each address.
	answers   map[string]Output
	proposals []*peer.Inquiry
}

func testGenesis(t testing.TB) *messages.Genesis {
	half, _ := amm.ParseRatio("50%")
	fee, _ := amm.ParseRatio("0.3%")
	plenty := messages.Amounts{"A": messages.MustAmount("1e5"), "B": messages.MustAmount("1e5")}
	genesis := &messages.Genesis{
		Pool: "p", Fee: fee, Governor: "gov",
		Tokens: []messages.GenesisToken{
			{Token: "A", Weight: half, Reserve: messages.MustAmount("1e5"), Issuer: "gov"},
			{Token: "B", Weight: half, Reserve: messages.MustAmount("1e5")},
		},
		Shares:   map[string]messages.Amount{"ann": messages.MustAmount("1000")},
		Balances: map[string]messages.Amounts{"ann": plenty, "bob": plenty, "cat": {"A": messages.MustAmount("100")}},
	}
	if err := genesis.Normalize(); err != nil {
		t.Fatal(err)
	}
	return genesis
}

// newRig starts a pool.
func newRig(t testing.TB, config Config) *rig { return startRig(t, config, testGenesis(t)) }

// startRig starts a node. When the test ends, an audit of its journal must pass.
func startRig(t testing.TB, config Config, genesis *messages.Genesis) *rig {
	r := &rig{Ledger: New(config), t: t, now: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), answers: map[string]Output{}}
	if err := r.Start(r.now, genesis); err != nil {
		t.Fatal(err)
	}
	r.flush()
	t.Cleanup(func() {
		audited := New(config)
		for i, body := range r.records {
			if err := audited.Verify(uint64(i+1), body, nil); err != nil {
				t.Fatalf("audit of record %d: %v", i+1, err)
			}
		}
		if err := audited.Check(); err != nil || audited.Digest() != r.Digest() {
			t.Errorf("the audit ends at %v, %v; want %v", audited.Point(), err, r.Point())
		}
	})
	return r
}

func (r *rig) flush() {
	r.t.Helper()
	for batch, ok := r.Cut(); ok; batch, ok = r.Cut() {
		if batch.Record != 0 {
			r.records = append(r.records, batch.Body)
		}
		for _, out := range batch.Outputs {
			if out.Entry != nil && !bytes.Equal(out.Entry.appendTo(nil), codec.Encode(out.Entry)) {
				r.t.Fatalf("an entry is stored as\n%x, and the CBOR package gives\n%x", out.Entry.appendTo(nil), codec.Encode(out.Entry))
			}
			if r.answers[out.To] = out; out.Inquiry != nil {
				r.proposals = append(r.proposals, out.Inquiry)
			}
		}
	}
	if err := r.Err(); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) parse(body string) *messages.Operation {
	r.t.Helper()
	op := new(messages.Operation)
	if err := messages.Decode([]byte(body), op); err != nil {
		r.t.Fatal(err)
	}
	return op
}

// do sends an operation whose answer goes to the address to.
func (r *rig) do(to, account, body string) {
	r.t.Helper()
	delete(r.answers, to)
	r.Operate(r.now, to, account, r.parse(body))
	r.flush()
}

func (r *rig) send(to string, request *peer.Request) {
	r.t.Helper()
	delete(r.answers, to)
	r.Peer(r.now, to, request)
	r.flush()
}

// newHold returns a first attempt at the workflow with that id.
func (r *rig) newHold(id, account, leg string) *peer.Hold {
	return &peer.Hold{
		Attempt: peer.Attempt{Key: peer.Key{Account: account, ID: id}, UUID: uuid.New(), Deadline: r.now.Add(2 * time.Second)},
		Pools:   []string{"p"}, Leg: r.parse(leg), Slippage: messages.DefaultSlippage(),
	}
}

// hold asks for a hold, whose answer goes to its workflow's id.
func (r *rig) hold(h *peer.Hold) *peer.Hold {
	r.t.Helper()
	r.send(h.Attempt.Key.ID, &peer.Request{Hold: h})
	return h
}

func (r *rig) commit(h *peer.Hold) {
	r.t.Helper()
	r.send(h.Attempt.Key.ID, &peer.Request{Finish: &peer.Decision{Key: h.Attempt.Key, Attempt: h.Attempt.UUID, Pools: h.Pools}})
}

// expect checks the latest answer at an address, put in one word.
func (r *rig) expect(to, want string) {
	r.t.Helper()
	if got := wordFor(r.answers[to]); got != want {
		r.t.Fatalf("%s: got %s, want %s", to, got, want)
	}
}

func wordFor(out Output) string {
	switch {
	case out.Recall != 0:
		return "repeat"
	case out.Refusal != nil:
		return string(out.Refusal.Error.Code)
	case out.Entry != nil && out.Entry.Refusal != nil:
		return string(out.Entry.Refusal.Code)
	case out.Entry != nil && out.Entry.Seq != 0:
		return "done"
	case out.Entry != nil:
		return "aborted"
	case out.Peer == nil:
		return "nothing"
	case out.Peer.Refusal != nil:
		return string(out.Peer.Refusal.Code)
	case out.Peer.Held:
		return "held"
	case out.Peer.Busy:
		return "busy"
	case out.Peer.Late:
		return "late"
	}
	return "noted"
}

func sellA(amount string) string {
	return `{"op":"swap","sell":"A","buy":"B","amount_in":"` + amount + `"}`
}
