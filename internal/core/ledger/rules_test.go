package ledger

import (
	"maps"
	"slices"
	"testing"

	"github.com/crosspool/crosspool/messages"
)

func TestEveryOperationHasARowAndEveryRowAnOperation(t *testing.T) {
	rows := maps.Clone(newRig(t, Config{}).rows)
	maps.Copy(rows, newDepot(t, "").rows)
	got, want := slices.Sorted(maps.Keys(rows)), slices.Sorted(slices.Values(messages.Ops()))
	if !slices.Equal(got, want) {
		t.Errorf("the ledger has rows for %q, and messages for %q", got, want)
	}
	for op, row := range rows {
		if row.judge == nil || row.apply == nil {
			t.Errorf("%s lacks judge or apply", op)
		}
	}
}

func TestAnOperationWithNoRowIsRefusedAndStopsNothing(t *testing.T) {
	l := New(Config{})
	r := &rig{Ledger: l, t: t, answers: map[string]Output{}}
	if err := l.Start(r.now, testGenesis(t)); err != nil {
		t.Fatal(err)
	}
	delete(l.rows, messages.OpPause)
	r.do("op", "gov", `{"op":"pause"}`)
	r.expect("op", "bad_request")
}
