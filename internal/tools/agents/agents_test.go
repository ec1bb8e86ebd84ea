package agents

import (
	"errors"
	"flag"
	"log/slog"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/messages"
)

var turns = flag.Int("turns", 800, "turns of the built-in market, which has 172800 in a day")

// play is a simulation on a real market, with a clock of its own.
type play struct {
	*testing.T
	*Simulation
	now time.Time
}

func newPlay(t *testing.T, file *marketfile.Market) *play {
	t.Helper()
	t.Parallel()
	p := &play{T: t, now: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)}
	cast, err := NewCast(file)
	p.check(err)
	p.Simulation, err = New(markettest.Start(t, file).Dial(), cast, slog.New(slog.DiscardHandler))
	p.check(err)
	t.Cleanup(p.close)
	p.random = rand.New(rand.NewPCG(1, 2))
	return p
}

func (p *play) check(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

// run requires that no agent is refused.
func (p *play) run(turns int, pause time.Duration) {
	p.Helper()
	for turn := range turns {
		p.now = p.now.Add(pause)
		if err := p.turn(p.Context(), p.now); err != nil {
			p.Fatalf("turn %d: %v", turn, err)
		}
	}
}

// wantPlausible checks every price and every pool's money against the start,
// and returns the widest stray of a price.
func (p *play) wantPlausible() (widest float64) {
	p.Helper()
	for _, stage := range p.cast.stages {
		state, err := p.public.State(p.Context(), stage.pool)
		p.check(err)
		for _, g := range stage.goods {
			token, _ := state.Token(g.token)
			stray := math.Abs(math.Log(token.Price.Float64() / g.base))
			if widest = max(widest, stray); stray > 0.11 {
				p.Errorf("%s in %s: got the price %s, want about %g", g.token, stage.pool, token.Price, g.base)
			}
		}
		money, _ := state.Token(state.Quote)
		if ratio := money.Reserve.Float64() / stage.money.Reserve.Float64(); ratio < 0.9 || ratio > 1.5 {
			p.Errorf("%s: got %s %s, want about %s", stage.pool, money.Reserve, state.Quote, stage.money.Reserve)
		}
	}
	return widest
}

func (p *play) balance(account, pool, token string) float64 {
	p.Helper()
	held, err := p.clients[account].Account(p.Context(), pool)
	p.check(err)
	return held.Balances[token].Float64()
}

func TestTheBuiltInMarketLives(t *testing.T) {
	p := newPlay(t, marketfile.BuiltIn())
	var widest float64
	for range *turns / 200 {
		p.run(200, meanPause/4)
		widest = max(widest, p.wantPlausible())
	}
	t.Logf("prices strayed by at most %.1f%%", 100*widest)
	for _, stage := range p.cast.stages {
		state, err := p.public.State(t.Context(), stage.pool)
		p.check(err)
		money, _ := state.Token("EUR")
		t.Logf("%s: %d operations, %.0f EUR in reserve, %.0f with %s", stage.pool, state.Seq, money.Reserve.Float64(), p.balance(stage.fleets[0], stage.pool, "EUR"), stage.fleets[0])
		if state.Seq < uint64(*turns/8) {
			t.Errorf("%s has had %d operations in %d turns", stage.pool, state.Seq, *turns)
		}
	}
	if got := p.balance(arbitrageur, "road", "EUR") + p.balance(arbitrageur, "rail", "EUR"); got <= 40000 {
		t.Errorf("the arbitrageur has %g EUR, want more than it started with", got)
	}
	if accounts := p.cast.Accounts(); slices.Contains(accounts, newcomer) {
		t.Errorf("got the accounts %v, want the newcomer's left alone", accounts)
	}
}

// With no bank, the fleet's 150 EUR would be gone within a hundred turns if the
// provider kept what it earns.
func TestMoneyGoesRoundForAWeek(t *testing.T) {
	p := newPlay(t, markettest.Parse(t, `
tokens: {KWH: {issuer: charger}}
pools:
  depot:
    fee: 0.3%
    tokens: [{token: KWH, weight: 50%, reserve: 1000}, {token: EUR, weight: 50%, reserve: 1000}]
    shares: {charger: 1}
    balances: {fleet: {EUR: 150}}
`))
	for range 7 {
		p.run(96, 15*time.Minute)
		p.wantPlausible()
	}
	if got := p.balance("fleet", "depot", "KWH") + p.balance("charger", "depot", "KWH"); got > 70 {
		t.Errorf("%g KWH lie unused, want a few batches at most", got)
	}
}

func TestRecoversFromAShockAndOutlastsAPause(t *testing.T) {
	p := newPlay(t, markettest.Parse(t, `
tokens: {KWH: {issuer: charger}, EUR: {issuer: bank}}
pools:
  depot:
    fee: 10%
    governor: bank
    tokens: [{token: KWH, weight: 99%, reserve: 1000}, {token: EUR, weight: 1%, reserve: 1000}]
    shares: {charger: 1}
    balances: {bank: {EUR: 1000}}
`))
	bank := p.clients["bank"]
	_, err := bank.SwapExactIn(t.Context(), "depot", "EUR", messages.MustAmount("1000"), "KWH") // doubles the price
	p.check(err)
	_, err = bank.Pause(t.Context(), "depot")
	p.check(err)
	p.run(5, meanPause)
	_, err = bank.Resume(t.Context(), "depot")
	p.check(err)
	p.run(150, meanPause)
	p.wantPlausible()
}

func TestTheExampleMarketsLive(t *testing.T) {
	for _, name := range []string{"appendix", "table-8.1"} {
		t.Run(name, func(t *testing.T) {
			file, err := marketfile.Load("../../../examples/markets/" + name + ".yaml")
			if err != nil {
				t.Fatal(err)
			}
			p := newPlay(t, file)
			p.run(200, meanPause)
			p.wantPlausible()
		})
	}
}

func TestTheBuiltInCalendarsFillAndKeepRoom(t *testing.T) {
	p := newPlay(t, marketfile.BuiltIn())
	if len(p.cast.sites) != 2 {
		t.Fatalf("got %d calendars with agents, want depot and port", len(p.cast.sites))
	}
	for _, site := range p.cast.sites {
		for range 100 {
			// A slot may start between a turn's look at the clock and its booking.
			if err := p.visit(t.Context(), site); !errors.Is(err, messages.ErrExpired) {
				p.check(err)
			}
		}
		slots, err := p.public.Slots(t.Context(), site.pool, messages.SlotsRequest{})
		p.check(err)
		booked := 0
		for _, slot := range slots.Slots {
			if booked += slot.Booked.Sign(); slot.Booked.Cmp(slot.Capacity) == 0 {
				t.Errorf("%s: the slot at %s is full, want room left", site.pool, slot.Start)
			}
		}
		if booked < 40 {
			t.Errorf("%s: got %d slots with bookings, want 40 or more", site.pool, booked)
		}
	}
}

func TestAnOwnersDaysShowUse(t *testing.T) {
	p := newPlay(t, markettest.Parse(t, `
tokens: {EUR: {issuer: bank}}
calendars:
  bay: {owner: ann, meter: clerk, money: EUR, slot: 1s, horizon: 3s, capacity: 10, price: {empty: 1, full: 4}}
`))
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		refused := p.visit(t.Context(), p.cast.sites[0])
		takings, err := p.clients["ann"].Takings(t.Context(), "bay", messages.TakingsRequest{})
		p.check(err)
		if slices.ContainsFunc(takings.Days, func(day messages.DayTakings) bool {
			return day.Used.Sign() > 0 && day.Takings.Sign() > 0 && day.Overrun.IsZero()
		}) {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("got the days %+v and last %v, want use and takings with no overrun", takings.Days, refused)
		}
	}
}

func TestCastSaysWhatIsMissing(t *testing.T) {
	const (
		void     = "  void: {tokens: [{token: A, weight: 50%}, {token: B, weight: 50%}]}\n"
		unfunded = "  bare: {tokens: [{token: A, weight: 50%, reserve: 1}, {token: B, weight: 50%, reserve: 1}], shares: {ann: 1}}\n"
	)
	for name, c := range map[string]struct{ file, want string }{
		"accounts": {"pools:\n" + unfunded + "accounts: {ann: {nkey: " + markettest.NewKey(t).Public + "}}", "no accounts section"},
		"empty":    {"pools:\n" + void, "pool void starts empty"},
		"unfunded": {"pools:\n" + unfunded, "pool bare has no buyer (give B an issuer"},
	} {
		if _, err := NewCast(markettest.Parse(t, c.file)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
	cast, err := NewCast(markettest.Parse(t, "tokens: {B: {issuer: bank}}\npools:\n"+void+unfunded))
	if err != nil || len(cast.Skipped) != 1 || !slices.Equal(cast.Accounts(), []string{"bank", standIn}) {
		t.Errorf("got %+v and %v, want void skipped and a stand-in fleet", cast, err)
	}
}
