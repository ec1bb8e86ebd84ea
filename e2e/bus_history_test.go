package e2e

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/messages"
)

func TestBusHistoryHasAllThatAnAccountDidAndReceived(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	var want []messages.Receipt
	for i := range 30 {
		want = append(want,
			m.do("road", "bob", fmt.Sprintf(`{"id":"s%d","op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1"}`, i)),
			m.do("road", "ann", `{"op":"transfer","to":"bob","amounts":{"EUR":"2"},"shares":"1","ref":"=rent"}`))
		m.do("road", "ann", busSwap)
		m.refused("op.road.bob", fmt.Sprintf(`{"id":"r%d","op":"redeem","amounts":{"EUR":"1e9"}}`, i), messages.ErrInsufficientFunds)
	}
	carry := busAnswer[messages.WorkflowReceipt](m, "workflow.bob", `{"carry":[{"from":"road","to":"rail","amounts":{"EUR":"3"}}]}`)
	want = append(want, carry.Carries[0], m.do("road", "bank", `{"op":"issue","to":"bob","amounts":{"EUR":"7"}}`))
	before := m.account("road", "bob")
	settled := m.do("road", "authority", `{"op":"settle"}`)
	refund := messages.Receipt{OK: true, Pool: "road", Account: "bob", Op: "refund", Seq: settled.Seq, Time: settled.Time, Amounts: before.Balances, Shares: before.Shares.Neg()}
	for token, a := range m.account("road", "bob").Balances {
		refund.Amounts.Add(token, a.Neg())
	}
	want = append(want, refund, m.do("road", "bob", `{"op":"redeem","amounts":{"FREIGHT":"5"}}`))
	m.restart()

	for _, limit := range []int{1, 7, 63, 100} {
		var got []messages.Receipt
		for after, more := uint64(0), true; more; {
			page := busAnswer[messages.History](m, "history.road.bob", fmt.Sprintf(`{"after":%d,"limit":%d}`, after, limit))
			if len(page.Receipts) > limit {
				t.Fatalf("a page of %d has %d", limit, len(page.Receipts))
			}
			got, after, more = append(got, page.Receipts...), page.Next, page.Next != 0
		}
		busEqual(t, fmt.Sprint("pages of ", limit), string(codec.JSON(&got)), string(codec.JSON(&want)))
	}

	page := busAnswer[messages.History](m, "history.road.bob", `{"id":"s3"}`)
	busEqual(t, "the receipt by id", string(codec.JSON(&page.Receipts)), string(codec.JSON(new(want[6:7]))))
	sum := messages.Amounts{"EUR": messages.MustAmount("100")}
	for _, receipt := range want {
		for token, a := range receipt.Change("bob").Amounts {
			sum.Add(token, a)
		}
	}
	busEqual(t, "the first balance with every change", sum.String(), page.Holdings.Amounts.String())
	bob, err := client.New(m.nc, "bob")
	if err != nil {
		t.Fatal(err)
	}
	statement, err := bob.Statement(t.Context(), "road", messages.Period{})
	if err != nil || statement.Opening.Amounts.String() != "EUR=100" || statement.Fees.String() != "EUR=0.09" || len(statement.Movements) != len(want) {
		t.Errorf("the statement is %+v, %v", statement, err)
	}
	record, err := busJournal(m, "road").Read(t.Context(), page.Head.Record)
	if err != nil || record.Hash.String() != page.Head.Hash {
		t.Errorf("the head is %+v, and that record has the hash %s, %v", page.Head, record.Hash, err)
	}
}

func busJournal(m *busMarket, pool string) *journal.Journal {
	m.t.Helper()
	j, err := journal.Find(m.t.Context(), natstest.JetStream(m.t, m.nc), pool)
	if err != nil {
		m.t.Fatal(err)
	}
	return j
}

// busTick is the price of FREIGHT on the road from one moment on.
type busTick struct {
	at           time.Time
	price        float64
	volume, fees messages.Amount
}

// busTicks recomputes the road's prices from its journal, in the plainest way.
func busTicks(m *busMarket) (ticks []busTick) {
	j := busJournal(m, "road")
	end, err := j.End(m.t.Context())
	if err != nil {
		m.t.Fatal(err)
	}
	var freight, eur messages.Amount
	_, err = j.Replay(m.t.Context(), journal.Head{}, end, func(record journal.Record) error {
		for e, err := range ledger.Entries(record.Body) {
			if err != nil {
				return err
			}
			if e.Kind != ledger.KindGenesis && e.Seq == 0 {
				continue
			}
			freight, eur = freight.Add(e.Delta[0]), eur.Add(e.Delta[1])
			tick := busTick{at: time.UnixMicro(e.Time), price: eur.Float64() / 0.4 / (freight.Float64() / 0.6)}
			if e.Fees != nil {
				tick.volume, tick.fees = e.Delta[0].Abs(), e.Fees[0]
			}
			ticks = append(ticks, tick)
		}
		return nil
	})
	if err != nil {
		m.t.Fatal(err)
	}
	return ticks
}

func TestBusAveragesAgreeWithTheJournal(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	for round := range 3 {
		for i := range 20 {
			m.do("road", "ann", fmt.Sprintf(`{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"%d"}`, 100*i+1))
			m.do("road", "ann", fmt.Sprintf(`{"op":"swap","sell":"FREIGHT","buy":"EUR","amount_in":"%d"}`, 99*i+round+1))
		}
		m.do("road", "haulier", `{"op":"adjust","amounts":{"FREIGHT":"-5000"}}`)
		m.restart()
	}
	ticks := busTicks(m)
	means := busAnswer[messages.TWAP](m, "twap.road", `{"token":"freight"}`)
	var arithmetic, geometric float64
	var want messages.Candle
	low, high := math.Inf(1), 0.0
	for i, tick := range ticks {
		until := means.To
		if i+1 < len(ticks) {
			until = ticks[i+1].at
		}
		weight := until.Sub(tick.at).Seconds() / means.To.Sub(ticks[0].at).Seconds()
		arithmetic, geometric = arithmetic+weight*tick.price, geometric+weight*math.Log(tick.price)
		low, high = min(low, tick.price), max(high, tick.price)
		want.Volume, want.Fees = want.Volume.Add(tick.volume), want.Fees.Add(tick.fees)
	}
	near := func(what string, got, want float64) {
		if !(math.Abs(got/want-1) < 1e-9) {
			t.Errorf("%s: got %v, want %v", what, got, want)
		}
	}
	near("arithmetic mean", means.Arithmetic.Float64(), arithmetic)
	near("geometric mean", means.Geometric.Float64(), math.Exp(geometric))

	candles := busAnswer[messages.Candles](m, "candles.road", `{"token":"FREIGHT","interval":"5s"}`).Candles
	var got messages.Candle
	gotLow, gotHigh := math.Inf(1), 0.0
	for _, candle := range candles {
		gotLow, gotHigh = min(gotLow, candle.Low.Float64()), max(gotHigh, candle.High.Float64())
		got.Volume, got.Fees = got.Volume.Add(candle.Volume), got.Fees.Add(candle.Fees)
	}
	busEqual(t, "volume and fees", got, want)
	near("open", candles[0].Open.Float64(), 1)
	near("low", gotLow, low)
	near("high", gotHigh, high)
	near("close", candles[len(candles)-1].Close.Float64(), ticks[len(ticks)-1].price)
}
