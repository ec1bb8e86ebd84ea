package ledger

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// BenchmarkSwap times all that a node computes for a swap: from the request's
// JSON to the journal's record and the receipt's JSON.
func BenchmarkSwap(b *testing.B) {
	const perRecord = 128
	l, now := benchLedger(b), time.Now()
	receipts, bodies := NewReceiptWriter(l.Listing()), make([][]byte, 64*perRecord)
	random := rand.New(rand.NewPCG(1, 1))
	var journalled, answered int
	var receipt []byte
	answer := func() {
		for batch, ok := l.Cut(); ok; batch, ok = l.Cut() {
			journalled += len(batch.Body)
			for _, out := range batch.Outputs {
				if out.Entry == nil || out.Entry.Refusal != nil {
					b.Fatalf("got %+v, want an executed swap", out)
				}
				receipt = receipts.Append(receipt[:0], out.Entry)
				answered += len(receipt)
			}
		}
	}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		if i%len(bodies) == 0 {
			b.StopTimer()
			benchSwaps(bodies, random)
			b.StartTimer()
		}
		op := new(messages.Operation)
		if err := messages.Decode(bodies[i%len(bodies)], op); err != nil {
			b.Fatal(err)
		}
		l.Operate(now.Add(time.Duration(i)*20*time.Microsecond), "reply", "ann", op)
		if i%perRecord == perRecord-1 {
			answer()
		}
	}
	if answer(); l.Err() != nil || l.Seq() != uint64(b.N) {
		b.Fatalf("got %d swaps and error %v, want %d", l.Seq(), l.Err(), b.N)
	}
	b.ReportMetric(float64(journalled)/float64(b.N), "journal-B/op")
	b.ReportMetric(float64(answered)/float64(b.N), "receipt-B/op")
}

// benchSwaps writes swaps with fresh ids, in both directions.
func benchSwaps(bodies [][]byte, random *rand.Rand) {
	for i := range bodies {
		bodies[i] = fmt.Appendf(bodies[i][:0], `{"id":"%s","op":"swap","sell":"%c","buy":"%c","amount_in":"1.%018d"}`,
			uuid.Must(uuid.NewV7()), "AB"[i%2], "BA"[i%2], random.Int64N(1e18))
	}
}

// benchLedger returns a 50/30/20 pool with a fee.
func benchLedger(b *testing.B) *Ledger {
	ratio := func(text string) amm.Ratio {
		r, err := amm.ParseRatio(text)
		if err != nil {
			b.Fatal(err)
		}
		return r
	}
	plenty := messages.MustAmount("1e12")
	genesis := &messages.Genesis{
		Pool: "p", Fee: ratio("0.3%"),
		Tokens: []messages.GenesisToken{
			{Token: "A", Weight: ratio("50%"), Reserve: messages.MustAmount("5000000.123456789012345678")},
			{Token: "B", Weight: ratio("30%"), Reserve: messages.MustAmount("3000000.987654321098765432")},
			{Token: "C", Weight: ratio("20%"), Reserve: messages.MustAmount("2000000.555555555555555557")},
		},
		Shares:   map[string]messages.Amount{"ann": messages.MustAmount("1e7")},
		Balances: map[string]messages.Amounts{"ann": {"A": plenty, "B": plenty}},
	}
	if err := genesis.Normalize(); err != nil {
		b.Fatal(err)
	}
	l := New(Config{})
	if err := l.Start(time.Now(), genesis); err != nil {
		b.Fatal(err)
	}
	l.Cut()
	return l
}
