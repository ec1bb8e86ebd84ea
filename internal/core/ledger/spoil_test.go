package ledger

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// restart replaces the rig's ledger with one restored from its snapshot.
func (r *rig) restart() {
	r.t.Helper()
	snapshot := r.Snapshot()
	r.flush()
	state, err := snapshot.State()
	if err == nil {
		r.Ledger, err = Restore(r.config, state, snapshot.Segments)
	}
	if err != nil {
		r.t.Fatal(err)
	}
}

func TestALargeRefusalIsStoredInUnderAKilobyte(t *testing.T) {
	r := newRig(t, Config{})
	account, id := strings.Repeat("m", 64), strings.Repeat("i", messages.MaxIDBytes)
	var tokens []string
	for i := range 32 {
		tokens = append(tokens, fmt.Sprintf(`"%s%d"`, strings.Repeat("T", 28), i))
	}
	lock := `{"below":"1","tokens":[` + strings.Join(tokens, ",") + `]}`
	body := `{"id":"` + id + `","op":"set_locks","locks":[` + lock + strings.Repeat(","+lock, 7) + `]}`
	r.do("first", account, body)
	r.expect("first", "not_permitted")
	if got := len(r.records[len(r.records)-1]); got >= 1000 {
		t.Errorf("a refusal of %d bytes is stored in %d, want under 1000", len(body), got)
	}

	r.restart()
	r.do("again", account, body)
	reader := Reader{Listing: r.listing, Body: func(n uint64) ([]byte, error) { return r.records[n-1], nil }}
	stored, err := reader.Entry(r.answers["again"].Recall)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := stored.Op.ID+string(codec.JSON(stored.Refusal)), id+string(codec.JSON(r.answers["first"].Entry.Refusal)); got != want {
		t.Errorf("the repeat got %s, want %s", got, want)
	}
	r.do("other", account, strings.Replace(body, "T0", "T99", 1))
	r.expect("other", "id_conflict")
}

func TestALongAnswerIsCutToFit(t *testing.T) {
	trade := func(tokens int) *messages.Operation {
		op := &messages.Operation{Op: messages.OpDeposit, Amounts: messages.Amounts{}}
		for i := range tokens {
			op.Amounts[fmt.Sprintf("A_LONG_NAME_FOR_A_TOKEN_%d", i)] = messages.MustAmount("123456.123456789123456789")
		}
		return op
	}
	for name, c := range map[string]struct {
		message      string
		largest      *messages.Operation
		keepsLargest bool
	}{
		"long words on a small trade": {"needs more; the most that would pass is " + strings.Repeat("x", 900), trade(8), true},
		"a large trade":               {"needs more", trade(32), false},
		"a long message":              {"needs more" + strings.Repeat("ø", 2000), nil, false},
	} {
		e := &Entry{
			Kind: KindOperation, Time: 1 << 60, Account: strings.Repeat("m", 64), Digest: codec.Digest{1},
			Op:      &messages.Operation{ID: strings.Repeat("i", messages.MaxIDBytes), Op: messages.OpRebalance},
			Refusal: &messages.Error{Code: messages.ErrInsufficientReserve, Message: c.message, Largest: c.largest},
		}
		e.abridge()
		var stored Entry
		if err := codec.Decode(codec.Encode(e), &stored); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		size, kept := len(codec.Encode(e)), stored.Refusal.Largest != nil
		if size >= 1000 || kept != c.keepsLargest || !strings.HasPrefix(stored.Refusal.Message, "needs more") {
			t.Errorf("%s: got %d bytes, largest %v and %q; want under 1000, and largest %v", name, size, kept, stored.Refusal.Message, c.keepsLargest)
		}
	}
}

func transferOf(id, to string) string {
	return `{"id":"` + id + `","op":"transfer","to":"` + to + `","amounts":{"A":"1e-18"}}`
}

func TestAFloodLeavesAQuietAccountItsRecentIDs(t *testing.T) {
	const ids = 2000 // so an account's latest two are recent
	r := newRig(t, Config{IDs: ids})
	for _, id := range []string{"invoice-41", "invoice-42", "invoice-43"} {
		r.do("ann", "ann", transferOf(id, "bob"))
	}
	for i := range 2 * ids {
		r.do("flood", "mallory", transferOf(fmt.Sprint(i), "bob"))
		if i%(ids*3/4) == 0 {
			r.restart()
		}
	}
	for _, c := range []struct{ account, id, want string }{
		{account: "ann", id: "invoice-42", want: "repeat"},
		{account: "ann", id: "invoice-43", want: "repeat"},
		{account: "mallory", id: fmt.Sprint(ids), want: "repeat"},
		{account: "mallory", id: fmt.Sprint(ids - 1), want: "insufficient_funds"},
		{account: "ann", id: "invoice-41", want: "done"},
	} {
		r.do(c.id, c.account, transferOf(c.id, "bob"))
		r.expect(c.id, c.want)
	}
}

func TestSparedIDsAreBounded(t *testing.T) {
	const ids = 1000
	r := newRig(t, Config{IDs: ids})
	for i := range 2 * ids {
		r.do("quiet", fmt.Sprint("quiet", i), transferOf("a", "bob"))
	}
	if got := r.spared.ids.len(); got != 0 {
		t.Errorf("with no flood, %d ids are spared", got)
	}
	for i := range ids {
		r.do("flood", "mallory", transferOf(fmt.Sprint(i), "bob"))
	}
	if got := r.spared.ids.len(); got != ids/4 {
		t.Errorf("%d ids are spared, want %d", got, ids/4)
	}
}

func TestOnlyAnIssuerPaysNewNamesWithoutEnd(t *testing.T) {
	r := newRig(t, Config{NewNames: 2})
	r.do("issue", "gov", `{"op":"issue","amounts":{"A":"1"}}`)
	for i, c := range []struct{ from, to, want string }{
		{from: "cat", to: "new1", want: "done"},
		{from: "cat", to: "new1", want: "done"},
		{from: "cat", to: "new2", want: "done"},
		{from: "cat", to: "new3", want: "not_permitted"},
		{from: "cat", to: "ann", want: "done"},
		{from: "gov", to: "new3", want: "done"},
		{from: "gov", to: "new4", want: "done"},
		{from: "gov", to: "new5", want: "done"},
		{from: "cat", to: "new3", want: "done"},
	} {
		id := fmt.Sprint(i)
		r.do(id, c.from, transferOf(id, c.to))
		r.expect(id, c.want)
		r.restart()
	}
}

func TestASearchRunsApartFromTheLedger(t *testing.T) {
	r := newRig(t, Config{})
	tooLarge := `{"id":"a",` + sellA("101")[1:]
	search := r.Begin(r.now, "first", "cat", r.parse(tooLarge))
	if search == nil || r.Knows("cat", "a") {
		t.Fatalf("got the search %v, want one, and nothing recorded", search)
	}
	var running sync.WaitGroup
	running.Go(search.Run)
	r.do("bob", "bob", sellA("1000"))
	running.Wait()
	r.Conclude(r.now, search)
	r.flush()
	r.expect("first", "insufficient_funds")
	if got := r.answers["first"].Entry.Refusal.Largest; got == nil || got.AmountIn.String() != "100" {
		t.Errorf("got the largest trade %+v, want one of 100", got)
	}

	search = r.Begin(r.now, "paid", "cat", r.parse(sellA("101")))
	search.Run()
	r.do("ann", "ann", `{"op":"transfer","to":"cat","amounts":{"A":"1"}}`)
	r.Conclude(r.now, search)
	r.flush()
	r.expect("paid", "done")
}

func TestSearchesForHoldsAreRationed(t *testing.T) {
	r := newRig(t, Config{})
	advised := func(account string) bool {
		r.hold(r.newHold("w", account, sellA("1e6")))
		r.expect("w", "insufficient_funds")
		return r.answers["w"].Peer.Refusal.Largest != nil
	}
	count := 0
	for range searchTokens {
		if advised("cat") {
			count++
		}
	}
	other := advised("bob")
	r.now = r.now.Add(time.Second)
	if later := advised("cat"); count != searchTokens/4 || !other || !later {
		t.Errorf("cat got %d searches, bob %v and cat later %v; want %d, true and true", count, other, later, searchTokens/4)
	}
}
