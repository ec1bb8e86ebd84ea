package coordinator_test

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/messages"
)

// bulkyMarket has a calendar, p3-depot, among nine pools whose states take 140 KB each.
func bulkyMarket() (text string, pools []string) {
	var names, tokens []string
	for i := range 32 {
		names = append(names, fmt.Sprintf("T%063d", i))
		tokens = append(tokens, "{token: "+names[i]+", weight: 1/32, reserve: 10}")
	}
	lock := `{tokens: [` + strings.Join(names, ",") + `], from: "17:00", to: "20:00"},`
	text = "calendars:\n  p3-depot: {owner: o, meter: m, money: EUR, slot: 15m, capacity: 25, price: {empty: 1, full: 2}}\npools:\n"
	for i := range 9 {
		pools = append(pools, fmt.Sprint("p", i))
		text += fmt.Sprintf("  %s: {fee: 1%%, shares: {lp: 1}, tokens: [%s], locks: [%s]}\n", pools[i], strings.Join(tokens, ","), strings.Repeat(lock, 64))
	}
	return text, pools
}

func namesOf(states []messages.State) (names []string) {
	for _, state := range states {
		names = append(names, state.Pool)
	}
	return names
}

func TestPoolsOverTheLargestMessageComeInPages(t *testing.T) {
	t.Parallel()
	text, pools := bulkyMarket()
	nc := markettest.Start(t, markettest.Parse(t, text)).Dial()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	c, err := client.New(nc, "lp")
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	all, err := c.Pools(ctx)
	if err != nil {
		t.Fatal(err)
	}
	// On a busy machine a node may answer too late, and is then listed as away.
	got := slices.Sorted(slices.Values(append(namesOf(all.Pools), all.Unavailable...)))
	if calendars := append(namesOf(all.Calendars), all.UnavailableCalendars...); !slices.Equal(got, pools) || !slices.Equal(calendars, []string{"p3-depot"}) {
		t.Errorf("got %v and %v, want %v and p3-depot", got, calendars, pools)
	}

	for request, want := range map[string]string{`{"after":"P2","limit":2}`: "p3-depot", `{"after":"p7"}`: "", `{"after":"z"}`: ""} {
		var page struct {
			OK   bool
			Next string
		}
		reply, err := nc.RequestWithContext(ctx, messages.PoolsSubject, []byte(request))
		if err != nil || json.Unmarshal(reply.Data, &page) != nil || !page.OK || page.Next != want {
			t.Errorf("%s: got %+v, %v, want the next page after %q", request, page, err, want)
		}
	}
}

func TestPoolsWithNoBodyIsOneWholeAnswer(t *testing.T) {
	t.Parallel()
	reply, err := markettest.Start(t, nil).Dial().Request(messages.PoolsSubject, nil, time.Minute)
	if err != nil {
		t.Fatal(err)
	}
	var answer messages.Pools
	err = json.Unmarshal(reply.Data, &answer)
	if err != nil || len(answer.Pools)+len(answer.Unavailable) != 4 || strings.Contains(string(reply.Data), `"next"`) {
		t.Errorf("got %.200s, %v, want four pools and no next page", reply.Data, err)
	}
}
