package ledger

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

func redeemWithID(id string) string {
	return `{"id":"` + id + `","op":"redeem","amounts":{"A":"0.001"}}`
}

func uuidV7(at time.Time) string {
	return fmt.Sprintf("%08x-%04x-7000-8000-000000000000", at.UnixMilli()>>16, at.UnixMilli()&0xffff)
}

func TestForgottenIDs(t *testing.T) {
	r := newRig(t, Config{IDs: 3})
	old, older, newer := uuidV7(r.now), uuidV7(r.now.Add(-time.Second)), uuidV7(r.now.Add(time.Second))
	for _, id := range []string{old, "plain", "b", "c", "d"} {
		r.do("op", "ann", redeemWithID(id))
	}
	for _, c := range []struct{ account, id, want string }{
		{"ann", "b", "repeat"},
		{"ann", old, "id_too_old"},
		{"ann", older, "id_too_old"},
		{"ann", newer, "done"},
		{"bob", older, "done"},
		{"ann", "plain", "done"},
		{"ann", uuidV7(r.now.Add(48 * time.Hour)), "unavailable"},
	} {
		r.do(c.account+" "+c.id, c.account, redeemWithID(c.id))
		r.expect(c.account+" "+c.id, c.want)
	}
}

// busyRig has recorded every kind of entry, and has a hold and a release open.
func busyRig(t testing.TB, config Config) *rig {
	r := newRig(t, config)
	for _, body := range []string{
		sellA("5"), redeemWithID("a"), `{"id":"b","op":"pause"}`, `{"op":"transfer","to":"new","shares":"1"}`,
		`{"op":"deposit","amounts":{"A":"3"}}`, `{"op":"withdraw","shares":"1","tokens":["B"]}`,
	} {
		r.do("op", "ann", body)
	}
	for _, body := range []string{
		`{"op":"set_fee","fee":"1%"}`, `{"op":"issue","amounts":{"A":"1"}}`, `{"op":"adjust","amounts":{"A":"-1"}}`,
		`{"op":"set_locks","locks":[{"tokens":["A"],"from":"01:00","to":"02:00"}]}`,
	} {
		r.do("op", "gov", body)
	}
	r.commit(r.hold(r.newHold("done", "bob", sellA("1"))))
	r.send("release", &peer.Request{Release: &r.newHold("released", "bob", sellA("1")).Attempt})
	r.hold(r.newHold("open", "bob", `{"op":"deposit","shares":"1"}`))
	return r
}

func stateOf(t testing.TB, s *Snapshot) []byte {
	t.Helper()
	state, err := s.State()
	if err != nil {
		t.Fatal(err)
	}
	return state
}

func TestASnapshotIsUntouchedByWhatFollowsAndLeadsToTheSameState(t *testing.T) {
	config := Config{IDs: idsPerSegment + 100}
	r := busyRig(t, config)
	fill := func(from, to int) {
		for i := from; i < to; i++ {
			r.Operate(r.now, "", "ann", r.parse(redeemWithID(fmt.Sprint(i))))
		}
	}
	fill(0, 2*idsPerSegment+200)
	snapshot := r.Snapshot()
	early := stateOf(t, snapshot)
	fill(2*idsPerSegment+200, 3*idsPerSegment+200)
	r.commit(r.OpenHolds()[0])
	r.do("settle", "gov", `{"op":"settle"}`)
	if !bytes.Equal(stateOf(t, snapshot), early) || len(snapshot.Segments) != 1 || snapshot.FirstSegment != 1 {
		t.Fatalf("the snapshot changed, or has %d segments from number %d", len(snapshot.Segments), snapshot.FirstSegment)
	}
	restored, err := Restore(config, early, snapshot.Segments)
	for number := snapshot.Record + 1; err == nil && number <= uint64(len(r.records)); number++ {
		err = restored.Replay(number, r.records[number-1])
	}
	if err != nil {
		t.Fatal(err)
	}
	got, want := restored.Snapshot(), r.Snapshot()
	if !bytes.Equal(stateOf(t, got), stateOf(t, want)) || !slices.EqualFunc(got.Segments, want.Segments, bytes.Equal) {
		t.Error("the restored ledger differs from the one that kept running")
	}
	oldest := 3*idsPerSegment + 200 - config.IDs + 1 // the commit took one place
	if restored.Knows("ann", fmt.Sprint(oldest-1)) || !restored.Knows("ann", fmt.Sprint(oldest)) {
		t.Errorf("the oldest id remembered is not %d", oldest)
	}
}

func TestAGenesisThatWasCutShortIsResumed(t *testing.T) {
	genesis := testGenesis(t)
	for i := range 2 * maxRecordEntries {
		genesis.Shares[fmt.Sprint("owner", i)] = messages.MustAmount("1")
	}
	first, second := New(Config{}), New(Config{})
	if err := first.Start(time.Time{}, genesis); err != nil {
		t.Fatal(err)
	}
	batch, _ := first.Cut()
	if err := second.Replay(1, batch.Body); err != nil || second.Started() {
		t.Fatalf("one record gave %v, and started is %v", err, second.Started())
	}
	if err := second.Start(time.Time{}, testGenesis(t)); err == nil {
		t.Error("it was resumed from another file")
	}
	if err := second.Start(time.Time{}, genesis); err != nil || second.Check() != nil {
		t.Errorf("resuming gave %v, and the check %v", err, second.Check())
	}
}

func TestAPageOfALongHistoryTakesFewReads(t *testing.T) {
	r := newRig(t, Config{})
	const length, limit = 5000, 10
	for range length {
		r.do("op", "ann", redeemWithID(""))
	}
	for _, after := range []uint64{0, 1, 1023, 2048, 4985, 4995, 5000} {
		reads := 0
		r.History("page", "ann", &messages.HistoryRequest{After: after, Limit: limit})
		r.flush()
		page, err := r.answers["page"].History.Run(&Reader{Listing: r.Listing(), Body: func(number uint64) ([]byte, error) {
			reads++
			return r.records[number-1], nil
		}})
		if err != nil || len(page.Receipts) != min(limit, length-int(after)) || (page.Next == 0) != (after+limit >= length) || reads > 50 {
			t.Fatalf("after %d: %d receipts, next %d, %d reads, %v", after, len(page.Receipts), page.Next, reads, err)
		}
		for i, receipt := range page.Receipts {
			if receipt.Seq != after+uint64(i)+1 {
				t.Fatalf("after %d: receipt %d has seq %d", after, i, receipt.Seq)
			}
		}
	}
}

// FuzzReplay gives a running pool a record with any body. It must be refused or
// applied, and if the audit accepts it the pool must still add up.
func FuzzReplay(f *testing.F) {
	r := busyRig(f, Config{})
	state := stateOf(f, r.Snapshot())
	r.do("op", "bob", sellA("1"))
	r.commit(r.OpenHolds()[0])
	r.hold(r.newHold("next", "bob", sellA("1")))
	for i := range r.records {
		f.Add(r.records[i])
		f.Add(slices.Concat(r.records[i:]...))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		_ = New(Config{}).Replay(1, body)
		replayed, _ := Restore(Config{}, state, nil)
		audited, _ := Restore(Config{}, state, nil)
		next := audited.batches.number
		if replayErr := replayed.Replay(next, body); audited.Verify(next, body, nil) == nil {
			if err := audited.Check(); err != nil || replayErr != nil {
				t.Fatalf("the audit passed it, but the check gives %v and the replay %v", err, replayErr)
			}
		}
		reader := Reader{Listing: audited.Listing(), Body: func(uint64) ([]byte, error) { return body, nil }}
		if e, err := reader.Entry(locate(1, 1)); err == nil && e.Seq != 0 {
			e.Receipt(&reader.Listing)
		}
	})
}

// FuzzRestore requires a snapshot with any state to be refused or to answer.
func FuzzRestore(f *testing.F) {
	f.Add(stateOf(f, busyRig(f, Config{}).Snapshot()))
	f.Fuzz(func(t *testing.T, state []byte) {
		if l, err := Restore(Config{}, state, nil); err == nil && (!l.State(time.Time{}).OK || !l.Account("ann").OK) {
			t.Fatal("a restored ledger does not answer")
		}
	})
}

// FuzzPeer requires that nothing sent to the coordinators' subject stops a pool.
func FuzzPeer(f *testing.F) {
	r := busyRig(f, Config{})
	state, open := stateOf(f, r.Snapshot()), r.OpenHolds()[0]
	decision := peer.Decision{Key: open.Attempt.Key, Attempt: open.Attempt.UUID, Pools: open.Pools}
	carry := r.newHold("carry", "ann", sellA("1"))
	carry.Carry = messages.Amounts{"B": messages.MustAmount("-1")}
	for _, request := range []peer.Request{{Hold: carry}, {Release: &open.Attempt}, {Finish: &decision}, {Sweep: []peer.Decision{decision}}, {State: true}} {
		f.Add(codec.Encode(&request))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		request, err := peer.DecodeRequest(data)
		if err != nil {
			return
		}
		l, _ := Restore(Config{}, state, nil)
		audited, _ := Restore(Config{}, state, nil)
		l.Peer(r.now, "to", request)
		for batch, ok := l.Cut(); ok && err == nil; batch, ok = l.Cut() {
			if batch.Record != 0 {
				err = audited.Verify(batch.Record, batch.Body, nil)
			}
		}
		if err != nil || l.Err() != nil || l.Check() != nil {
			t.Fatalf("audit %v, ledger %v, check %v", err, l.Err(), l.Check())
		}
	})
}
