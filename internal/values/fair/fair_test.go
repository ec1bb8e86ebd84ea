package fair_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/values/fair"
)

func TestEachOwnerTakesHalfOfWhatIsLeft(t *testing.T) {
	var tally fair.Tally
	var got []int
	for _, owner := range []string{"a", "b", "c"} {
		for tally.Fits(owner, 64) {
			tally.Add(owner, 1)
		}
		got = append(got, tally.Of(owner))
	}
	if want := "[32 16 8]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestTurns(t *testing.T) {
	for name, c := range map[string]struct {
		prepare func(*fair.Queue[string])
		may     func(string) bool
		want    string
	}{
		"in turn":      {want: "a1 b1 c1 a2 b2 a3"},
		"charged":      {prepare: func(q *fair.Queue[string]) { q.Charge("a", 100) }, want: "b1 c1 b2 a1 a2 a3"},
		"one must not": {may: func(owner string) bool { return owner != "a" }, want: "b1 c1 b2"},
		"removed":      {prepare: func(q *fair.Queue[string]) { q.Remove("c", func(string) bool { return true }) }, want: "a1 b1 a2 b2 a3"},
	} {
		var q fair.Queue[string]
		for item := range strings.FieldsSeq("a1 a2 a3 b1 b2 c1") {
			q.Push(item[:1], item, 10)
		}
		if c.prepare != nil {
			c.prepare(&q)
		}
		var served []string
		for item, _, ok := q.Pop(c.may); ok; item, _, ok = q.Pop(c.may) {
			served = append(served, item)
		}
		if got := strings.Join(served, " "); got != c.want || q.Total() != q.Of("a") {
			t.Errorf("%s: got %s with %v left, want %s", name, got, q.Total(), c.want)
		}
	}
}
