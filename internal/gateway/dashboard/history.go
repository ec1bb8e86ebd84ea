package dashboard

import (
	"context"
	"net/http"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// span is a stretch of time that the page can show, and its candles' length.
type span struct{ length, interval time.Duration }

var spans = map[string]span{
	"5m":  {5 * time.Minute, 2 * time.Second},
	"1h":  {time.Hour, 30 * time.Second},
	"24h": {24 * time.Hour, 10 * time.Minute},
}

// history is a pool's recent past. Its numbers are floats, for drawing. Values
// are in the quote token, at each candle's closing price.
type history struct {
	OK bool `json:"ok"`
	// Seq is one that the pool had reached before the candles were read.
	Seq uint64 `json:"seq"`
	// Times are the starts of the candles. They and Interval are in milliseconds.
	Times    []int64 `json:"times"`
	Interval int64   `json:"interval"`
	// Volumes has the value traded in each candle, and Fees the value of all fees.
	Volumes []float64               `json:"volumes"`
	Fees    float64                 `json:"fees"`
	Tokens  map[string]tokenHistory `json:"tokens"`
}

type tokenHistory struct {
	// Open is the price at the start of the first candle.
	Open   float64   `json:"open"`
	Closes []float64 `json:"closes"`
	// Volume is in the token itself, over all the candles.
	Volume float64 `json:"volume"`
}

func (d *Dashboard) history(ctx context.Context, r *http.Request) (*history, error) {
	span, known := spans[r.FormValue("span")]
	if !known {
		return nil, messages.ErrBadRequest.Errorf("span: must be 5m, 1h or 24h")
	}
	state, err := d.board.state(r.FormValue("pool"))
	if err != nil {
		return nil, err
	}
	return d.histories.get(ctx, state.Pool+" "+r.FormValue("span"), func(ctx context.Context) (*history, error) {
		return d.readHistory(ctx, state, span)
	})
}

func (d *Dashboard) readHistory(ctx context.Context, state *messages.State, span span) (*history, error) {
	h := &history{OK: true, Seq: state.Seq, Interval: span.interval.Milliseconds(), Tokens: map[string]tokenHistory{}}
	for _, token := range state.Tokens {
		answer, err := d.client.Candles(ctx, state.Pool, messages.CandlesRequest{
			Token: token.Token, From: state.Time.Add(-span.length), Interval: span.interval.String(),
		})
		if err != nil {
			return nil, err
		}
		h.add(token.Token, answer.Candles)
	}
	return h, nil
}

// add takes the times from the first token. A later one, read a moment after,
// may have a candle more at the end, or a candle less at the start.
func (h *history) add(token string, candles []messages.Candle) {
	if len(h.Tokens) == 0 {
		for _, candle := range candles {
			h.Times = append(h.Times, candle.Time.UnixMilli())
		}
		h.Volumes = make([]float64, len(h.Times))
	}
	var series tokenHistory
	if len(candles) > 0 {
		series.Open = candles[0].Open.Float64()
	}
	price := series.Open
	for i, start := range h.Times {
		if len(candles) > 0 && candles[0].Time.UnixMilli() == start {
			candle := candles[0]
			candles, price = candles[1:], candle.Close.Float64()
			series.Volume += candle.Volume.Float64()
			// A trade shows twice: in what came in, and in what went out.
			h.Volumes[i] += candle.Volume.Float64() * price / 2
			h.Fees += candle.Fees.Float64() * price
		}
		series.Closes = append(series.Closes, price)
	}
	h.Tokens[token] = series
}
