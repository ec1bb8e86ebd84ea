package marketdata

import (
	"math"
	"strconv"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// TWAP returns a token's time-weighted mean prices. The range is cut to the
// time for which a price is known, and widened where an end falls between two
// records that were merged; From and To in the answer give the result. The
// caller fills in the names of the pool and the tokens.
func (s *Series) TWAP(now time.Time, token int, r messages.TWAPRequest) (messages.TWAP, *messages.Error) {
	s, present := s.asOf(now)
	from, to, err := resolveRange(r.From, r.To, present)
	if err != nil {
		return messages.TWAP{}, err
	}
	sum, start, end := s.sum(token, from, to)
	if sum.open == 0 {
		return messages.TWAP{}, s.noPrice(token, from, to)
	}
	arithmetic, geometric := sum.close, sum.close
	if sum.priced > 0 {
		arithmetic = sum.area / float64(sum.priced)
		geometric = sum.open * math.Exp(sum.logArea/float64(sum.priced))
	}
	// Rounding must not take a mean outside the prices, or put the two out of order.
	arithmetic = min(max(arithmetic, sum.low), sum.high)
	geometric = min(max(geometric, sum.low), arithmetic)
	return messages.TWAP{
		OK: true, From: timeOf(start), To: timeOf(end),
		Arithmetic: figure(arithmetic), Geometric: figure(geometric),
	}, nil
}

// resolveRange fills in the defaults of a range and ends it no later than now.
func resolveRange(start, end time.Time, now int64) (from, to int64, err *messages.Error) {
	if to = now; !end.IsZero() {
		to = nanos(end)
	}
	if from = max(0, to-int64(time.Hour)); !start.IsZero() {
		from = nanos(start)
	}
	if to = min(to, now); from > to {
		return 0, 0, messages.ErrBadRequest.Errorf("from: %s is after the end of the range, %s", stamp(from), stamp(to))
	}
	return from, to, nil
}

// sum adds up a token's history over a range, and returns the first and last
// moments with a price that it took in.
func (s *Series) sum(token int, from, to int64) (sum cell, start, end int64) {
	i := s.firstAfter(from)
	switch {
	case i == 0:
	case s.buckets[i-1].last > from:
		i--
	default:
		sum.observe(s.buckets[i-1].cells[token].standing())
		start, end = from, from
	}
	for _, b := range s.buckets[i:] {
		// A bucket that starts where the range ends adds nothing to the means.
		if b.first > to || b.first == to && sum.open != 0 {
			break
		}
		if sum.open == 0 {
			start = b.first
		}
		sum.hold(b.first - end)
		sum.add(&b.cells[token])
		end = b.last
	}
	if sum.live && end < to {
		sum.hold(to - end)
		end = to
	}
	return sum, start, end
}

func (s *Series) noPrice(token int, from, to int64) *messages.Error {
	switch {
	case len(s.buckets) == 0:
		return messages.ErrBadRequest.Errorf("token: the pool is empty, so there is no price yet")
	case to < s.buckets[0].first:
		return messages.ErrBadRequest.Errorf("to: %s is before the oldest price kept, at %s", stamp(to), stamp(s.buckets[0].first))
	case !s.newest().cells[token].live && from >= s.newest().last:
		return messages.ErrBadRequest.Errorf("from: %s is after the pool closed, at %s", stamp(from), stamp(s.newest().last))
	}
	return messages.ErrBadRequest.Errorf("from: the pool had no reserves from %s to %s", stamp(from), stamp(to))
}

func stamp(t int64) string { return timeOf(t).Format(time.RFC3339Nano) }

// digits is what is left of a float's precision after the sums of a busy day.
const digits = 12

// figure writes a price as a plain decimal with no trailing zeros.
func figure(price float64) messages.Figure {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(price, 'e', digits-1, 64), 64)
	return messages.Figure(strconv.FormatFloat(rounded, 'f', -1, 64))
}
