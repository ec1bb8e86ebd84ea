package audit

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/blobs"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/snapshots"
	"github.com/crosspool/crosspool/internal/tools/audit/audittest"
	"github.com/crosspool/crosspool/messages"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func swap(id string) messages.Operation {
	return messages.Operation{ID: id, Op: messages.OpSwap, Sell: "EUR", Buy: "FREIGHT", AmountIn: new(messages.MustAmount("10"))}
}

func euros(op messages.Op, amount string) messages.Operation {
	return messages.Operation{Op: op, Amounts: messages.Amounts{"EUR": messages.MustAmount(amount)}}
}

// held returns a workflow that is held on both pools, to carry 5 EUR from road to rail.
func held(m *audittest.Market, id string) *peer.Decision {
	w := audittest.Workflow(id, "road", "rail")
	m.Hold("road", w, "-5")
	m.Hold("rail", w, "5")
	return w
}

func wantFault(t *testing.T, js jetstream.JetStream, at place, words string) {
	t.Helper()
	report, err := Run(natstest.Context(t), js)
	fault, ok := errors.AsType[*Fault](err)
	if !ok || report.OK || report.Fault != fault {
		t.Fatalf("got %v and %v, want a fault", report, err)
	}
	if got := (place{fault.Pool, fault.Record}); got != at || !strings.Contains(fault.Cause, words) {
		t.Errorf("got %q, want %q at %v", fault, words, at)
	}
}

func euroLine(report Report) string {
	e := report.Tokens[slices.IndexFunc(report.Tokens, func(t Token) bool { return t.Token == "EUR" })]
	return fmt.Sprintf("%s + %s + %s + %s = %s + %s - %s + %s", e.Reserves, e.Free, e.Held, e.InTransit, e.Genesis, e.Issued, e.Redeemed, e.Adjusted)
}

func TestAddsUpEveryTerm(t *testing.T) {
	m := audittest.New(t)
	m.Do("road", "fleet", swap("a"))
	m.Do("road", "nobody", swap("refused"))
	m.Do("rail", "bank", euros(messages.OpIssue, "700"))
	m.Do("v2x", "fleet", euros(messages.OpRedeem, "30"))
	m.Do("charging", "bank", euros(messages.OpAdjust, "-2"))
	whole, released, aborted := held(m, "whole"), held(m, "released"), held(m, "aborted")
	for _, pool := range whole.Pools {
		m.Commit(pool, whole)
		m.Release(pool, released)
		m.Abort(pool, aborted)
	}
	held(m, "undecided")
	m.Commit("road", held(m, "finishing"))

	js := m.Serve()
	report, err := Run(natstest.Context(t), js)
	check(t, err)
	if got, want := euroLine(report), "96008 + 360650 + 5 + 5 = 456000 + 700 - 30 + -2"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	want := Pool{Pool: "road", Records: 12, Hash: m.Records("road")[11].Hash.String(), Operations: 3, Refusals: 1, Holds: 1}
	if report.Pools[2] != want || report.Workflows != 1 || report.Finishing != 1 {
		t.Errorf("got %+v, want %+v, with one workflow whole and one finishing", report, want)
	}
	if text := report.String(); !strings.HasSuffix(text, "7 operations in 26 records recomputed, 1 workflow whole and 1 finishing, and every token adds up exactly.") {
		t.Errorf("the report reads:\n%s", text)
	}
	if info, err := js.AccountInfo(t.Context()); err != nil || info.Streams != len(m.Bodies) {
		t.Errorf("got %+v, %v; want only the journals' streams", info, err)
	}
}

// Every journal here has a valid chain of hashes.
func TestNamesAForgedRecord(t *testing.T) {
	unit := messages.MustAmount("1e-18")
	for _, c := range []struct {
		name, words string
		forge       func(m *audittest.Market) place
	}{
		{"a result that is one unit off", "but the request gives", func(m *audittest.Market) place {
			record := m.Do("road", "fleet", swap("a"))
			m.Do("road", "fleet", swap("b"))
			m.Forge("road", record, func(e *ledger.Entry) { e.Delta[0] = e.Delta[0].Sub(unit) })
			return place{"road", record}
		}},
		{"a doubled id", "had already ended", func(m *audittest.Market) place {
			m.Do("road", "fleet", swap("a"))
			record := m.Do("road", "fleet", swap("b"))
			m.Forge("road", record, func(e *ledger.Entry) { e.Op.ID = "a"; e.Digest = codec.OperationDigest(e.Op) })
			return place{"road", record}
		}},
		{"an issue by another than the issuer", "the refusal", func(m *audittest.Market) place {
			record := m.Do("road", "bank", euros(messages.OpIssue, "1"))
			m.Forge("road", record, func(e *ledger.Entry) { e.Account = "fleet" })
			return place{"road", record}
		}},
		{"shares that nobody owns", "shares", func(m *audittest.Market) place {
			m.Do("road", "fleet", swap("a"))
			m.Forge("road", 1, func(e *ledger.Entry) {
				if e.Kind == ledger.KindGenesis {
					e.Delta[len(e.Delta)-1] = e.Delta.Shares().Add(unit)
				}
			})
			return place{"road", 1}
		}},
		{"another pool's history", `that of pool "rail"`, func(m *audittest.Market) place {
			m.Bodies["road"] = m.Bodies["rail"]
			return place{"road", 1}
		}},
		{"a body that is no entry", "entry 1", func(m *audittest.Market) place {
			m.Bodies["road"] = append(m.Bodies["road"], []byte("junk"))
			return place{"road", 2}
		}},
		{"a commit beside a release", `half a workflow: it releases workflow "w" of fleet, which is committed in pool road, record 3`, func(m *audittest.Market) place {
			w := held(m, "w")
			m.Commit("road", w)
			return place{"rail", m.Release("rail", w)}
		}},
		{"a commit beside an abort", "half a workflow: it aborts", func(m *audittest.Market) place {
			w := held(m, "w")
			m.Commit("rail", w)
			return place{"road", m.Abort("road", w)}
		}},
		{"a commit beside another attempt's hold", "pool rail has neither committed nor held", func(m *audittest.Market) place {
			w := audittest.Workflow("w", "road", "rail")
			m.Hold("road", w, "-5")
			m.Hold("rail", audittest.Workflow("w", "road", "rail"), "5")
			return place{"road", m.Commit("road", w)}
		}},
		{"half a workflow that carries nothing", "half a workflow", func(m *audittest.Market) place {
			w := audittest.Workflow("w", "road", "rail")
			m.Hold("road", w, "0")
			return place{"road", m.Commit("road", w)}
		}},
		{"carries that differ", "add up to 0.000000000000000001 EUR", func(m *audittest.Market) place {
			w := audittest.Workflow("w", "road", "rail")
			m.Hold("road", w, "-5")
			m.Hold("rail", w, "5.000000000000000001")
			m.Commit("rail", w)
			return place{"road", m.Commit("road", w)}
		}},
		{"carries that differ while one is in transit", "add up to 1 EUR", func(m *audittest.Market) place {
			w := audittest.Workflow("w", "road", "rail")
			m.Hold("road", w, "-5")
			m.Commit("road", w)
			return place{"rail", m.Hold("rail", w, "6")}
		}},
		{"a commit of more than was held", "but the request gives", func(m *audittest.Market) place {
			w := held(m, "w")
			m.Commit("road", w)
			record := m.Commit("rail", w)
			m.Forge("rail", record, func(e *ledger.Entry) { e.Carry.Add(slices.Clone(e.Carry)) })
			return place{"rail", record}
		}},
		{"a commit in a pool that was not asked", "no part left for this pool", func(m *audittest.Market) place {
			w := held(m, "w")
			m.Hold("v2x", w, "5")
			return place{"v2x", m.Commit("v2x", w)}
		}},
		{"a decision that leaves a pool out", "another request", func(m *audittest.Market) place {
			w := held(m, "w")
			w.Pools = []string{"rail"}
			return place{"rail", m.Commit("rail", w)}
		}},
		{"a pool with no journal", "pool rail, and that pool has no journal", func(m *audittest.Market) place {
			record := m.Commit("road", held(m, "w"))
			delete(m.Bodies, "rail")
			return place{"road", record}
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			m := audittest.New(t)
			at := c.forge(m)
			wantFault(t, m.Serve(), at, c.words)
		})
	}
}

// storeRaw gives road a journal that takes anything, and lets records be deleted.
func storeRaw(t *testing.T, records []journal.Record) (jetstream.JetStream, jetstream.Stream) {
	js := natstest.JetStream(t, natstest.Connect(t, natstest.Start(t)))
	stream, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: journal.StreamName("road"), Subjects: []string{journal.Subject("road")}, AllowDirect: true})
	check(t, err)
	for _, record := range records {
		_, err := js.Publish(t.Context(), journal.Subject("road"), record.Bytes)
		check(t, err)
	}
	return js, stream
}

func threeSwaps(t *testing.T) *audittest.Market {
	m := audittest.New(t)
	for _, id := range []string{"a", "b", "c"} {
		m.Do("road", "fleet", swap(id))
	}
	return m
}

func TestNamesAChangedByte(t *testing.T) {
	records := threeSwaps(t).Records("road")
	records[2].Body[20] ^= 1
	js, _ := storeRaw(t, records)
	wantFault(t, js, place{"road", 3}, "a byte has changed")
}

func TestNamesAGap(t *testing.T) {
	js, stream := storeRaw(t, threeSwaps(t).Records("road"))
	check(t, stream.DeleteMsg(t.Context(), 2))
	wantFault(t, js, place{"road", 2}, "gap")
}

func TestNoJournalsIsNoPass(t *testing.T) {
	js := natstest.JetStream(t, natstest.Connect(t, natstest.Start(t)))
	for _, state := range []string{"no journal", "an empty journal"} {
		if report, err := Run(t.Context(), js); !errors.Is(err, ErrNoJournals) || report.OK {
			t.Errorf("%s: got %v, %v; want ErrNoJournals", state, report, err)
		}
		_, err := journal.Open(t.Context(), js, "road", 1)
		check(t, err)
	}
}

func TestFindsAHoldJustPastTheEnd(t *testing.T) {
	for name, late := range map[string]func([]*pool) []*pool{
		"of a journal":         func(pools []*pool) []*pool { pools[1].end = 1; return pools },
		"of the list of pools": func(pools []*pool) []*pool { return slices.Delete(pools, 1, 2) },
	} {
		t.Run(name, func(t *testing.T) {
			m := audittest.New(t)
			w := held(m, "w")
			m.Commit("road", w)
			m.Commit("rail", w)
			js := m.Serve()
			pools, err := openPools(t.Context(), js)
			check(t, err)
			report, err := run(t.Context(), js, late(pools)) // pools[1] is rail
			check(t, err)
			if got := euroLine(report); report.Finishing != 1 || !strings.Contains(got, " + 0 + 5 = ") {
				t.Errorf("got %d finishing and %s, want 1 with 5 in transit", report.Finishing, got)
			}
		})
	}
}

func TestRemembersFewWorkflows(t *testing.T) {
	const workflows = 150
	m := audittest.New(t)
	for i := range workflows {
		w := held(m, fmt.Sprint(i))
		m.Commit("road", w)
		m.Commit("rail", w)
	}
	pools, err := openPools(t.Context(), m.Serve())
	check(t, err)
	matcher := newMatcher()
	check(t, replayAll(t.Context(), pools, matcher))
	if matcher.whole != workflows || matcher.mostOpen != 1 {
		t.Errorf("got %d workflows with %d open at once, want %d with 1", matcher.whole, matcher.mostOpen, workflows)
	}
}

func saveSnapshot(t *testing.T, js jetstream.JetStream, of *audittest.Market, hash journal.Hash) *blobs.Store {
	store, err := blobs.Open(t.Context(), js, "road", 1)
	check(t, err)
	keeper := snapshots.Keeper{Store: store, Log: slog.Default()}
	check(t, keeper.Save(t.Context(), of.Ledgers["road"].Snapshot(), hash))
	return store
}

func TestSnapshots(t *testing.T) {
	t.Run("one that agrees, behind one that is unreadable", func(t *testing.T) {
		m := threeSwaps(t)
		held(m, "w")
		js := m.Serve()
		store := saveSnapshot(t, js, m, m.Records("road")[4].Hash)
		check(t, store.Put(t.Context(), fmt.Sprintf("state-%020d-%020d", 6, 0), []byte("junk")))
		m.Do("road", "fleet", swap("d"))
		m.Store(js)
		report, err := Run(t.Context(), js)
		if err != nil || report.Pools[2].Snapshot != 5 || len(report.Warnings) != 1 || !strings.Contains(report.String(), "Warning: pool road") {
			t.Errorf("got %+v, %v; want a pass with the snapshot at 5 and one warning", report, err)
		}
	})
	t.Run("other balances", func(t *testing.T) {
		m, other := threeSwaps(t), threeSwaps(t)
		m.Do("road", "fleet", swap("d"))
		other.Do("road", "couriers", swap("d"))
		js := m.Serve()
		saveSnapshot(t, js, other, m.Records("road")[4].Hash)
		wantFault(t, js, place{"road", 5}, "not the state that the journal gives")
	})
	t.Run("another chain", func(t *testing.T) {
		m := threeSwaps(t)
		js := m.Serve()
		saveSnapshot(t, js, m, journal.Hash{1})
		wantFault(t, js, place{"road", 4}, "has been replaced")
	})
	t.Run("ahead of its journal", func(t *testing.T) {
		m := threeSwaps(t)
		js, _ := storeRaw(t, m.Records("road")[:2])
		saveSnapshot(t, js, m, m.Records("road")[3].Hash)
		wantFault(t, js, place{"road", 3}, "it stops at record 2, and a snapshot was taken at record 4")
	})
}
