package marketdata

import (
	"cmp"
	"time"

	"github.com/crosspool/crosspool/messages"
)

const (
	// maxCandles is the default range, an hour, at the shortest interval.
	maxCandles = 3601
	// maxCandleBytes leaves room for names and headers in a message of 1 MB.
	maxCandleBytes = 990_000
	// candleFrame is the JSON of a candle without its prices and amounts.
	candleFrame = len(`{"time":"2026-01-01T00:00:00Z","open":"","high":"","low":"","close":"","volume":"","fees":""},`)
)

// Candles returns a token's candles for every interval that the range touches
// and in which the pool had a price. Intervals are counted from 1970 in UTC. A
// candle opens at the close of the one before, and the newest may be unfinished.
// The caller fills in the names of the pool and the tokens.
func (s *Series) Candles(now time.Time, token int, r messages.CandlesRequest) (messages.Candles, *messages.Error) {
	length, err := intervalOf(&r)
	if err != nil {
		return messages.Candles{}, err
	}
	s, present := s.asOf(now)
	from, to, err := resolveRange(r.From, r.To, present)
	if err != nil {
		return messages.Candles{}, err
	}
	if r.To.IsZero() || nanos(r.To) > present {
		to++ // take in what happened at this very moment
	}
	step := int64(length)
	from, to = s.clip(token, from-from%step, to, step)
	if err := s.checkInterval(from, to, length); err != nil {
		return messages.Candles{}, err
	}
	candles := s.candles(token, from, to, step)
	if size := encodedSize(candles); size > maxCandleBytes {
		return messages.Candles{}, messages.ErrBadRequest.Errorf(
			"interval: these %d candles take %d bytes, and the most is %d; use a longer interval or a shorter range",
			len(candles), size, maxCandleBytes)
	}
	return messages.Candles{OK: true, Interval: r.Interval, Candles: candles}, nil
}

func intervalOf(r *messages.CandlesRequest) (time.Duration, *messages.Error) {
	r.Interval = cmp.Or(r.Interval, "1m")
	length, err := time.ParseDuration(r.Interval)
	if err != nil || length < time.Second || length > 24*time.Hour || length%time.Second != 0 {
		return 0, messages.ErrBadRequest.Errorf("interval: is not a whole number of seconds from 1s to 24h")
	}
	return length, nil
}

// clip cuts a range that starts on an interval's edge to the intervals whose
// whole history is kept, up to the pool's closing.
func (s *Series) clip(token int, from, to, step int64) (int64, int64) {
	if len(s.buckets) == 0 {
		return from, from
	}
	oldest := s.buckets[0].first
	if s.trimmed {
		oldest += step
	}
	if !s.newest().cells[token].live {
		to = min(to, s.newest().last+1)
	}
	return max(from, oldest-oldest%step), to
}

func (s *Series) checkInterval(from, to int64, length time.Duration) *messages.Error {
	step := int64(length)
	switch count := (to - from + step - 1) / step; {
	case count > maxCandles:
		return messages.ErrBadRequest.Errorf(
			"interval: %s makes %d candles, and the most is %d; use a longer interval or a shorter range",
			length, count, maxCandles)
	case count > 0 && step%minute != 0 && s.minutes > 0 && from <= s.buckets[s.minutes-1].last:
		return messages.ErrBadRequest.Errorf(
			"interval: %s is not a whole number of minutes, and only minutes are kept up to %s; use 1m or a later range",
			length, stamp(s.buckets[s.minutes-1].last))
	}
	return nil
}

// candles needs every bucket in the range to lie within one interval.
func (s *Series) candles(token int, from, to, step int64) []messages.Candle {
	candles := []messages.Candle{}
	next, price := s.firstAfter(from-1), 0.0
	if next > 0 {
		price = s.buckets[next-1].cells[token].standing()
	}
	for start := from; start < to; start += step {
		var sum cell
		sum.observe(price)
		for ; next < len(s.buckets) && s.buckets[next].first < start+step; next++ {
			sum.add(&s.buckets[next].cells[token])
		}
		if price = sum.standing(); sum.open != 0 {
			candles = append(candles, sum.candle(start))
		}
	}
	return candles
}

func (c *cell) candle(start int64) messages.Candle {
	open := figure(c.open)
	candle := messages.Candle{Time: timeOf(start), Open: open, High: open, Low: open, Close: open, Volume: c.volume, Fees: c.fees}
	if c.high != c.low {
		candle.High, candle.Low, candle.Close = figure(c.high), figure(c.low), figure(c.close)
	}
	return candle
}

func encodedSize(candles []messages.Candle) (size int) {
	for i := range candles {
		c := &candles[i]
		size += candleFrame + len(c.Open) + len(c.High) + len(c.Low) + len(c.Close) + len(c.Volume.String()) + len(c.Fees.String())
	}
	return size
}
