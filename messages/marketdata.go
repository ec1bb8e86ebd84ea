package messages

import (
	"cmp"
	"time"
)

// TWAPRequest asks for a token's time-weighted mean prices.
type TWAPRequest struct {
	Token string `json:"token"`
	// From is an hour before To by default, and To is now.
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`
}

// Normalize implements [Request].
func (r *TWAPRequest) Normalize() error {
	return asError(normalizeRange(&r.Token, &r.From, &r.To))
}

func normalizeRange(token *string, from, to *time.Time) *Error {
	err := cmp.Or(requireName("token", token, TokenName), normalizeTime("from", from), normalizeTime("to", to))
	if err == nil && !to.IsZero() && !from.Before(*to) {
		return badRequest("from: %s is not before to, %s", from.Format(time.RFC3339), to.Format(time.RFC3339))
	}
	return err
}

// TWAP gives a token's time-weighted mean prices, in the token Quote.
type TWAP struct {
	OK    bool   `json:"ok"`
	Pool  string `json:"pool"`
	Token string `json:"token"`
	Quote string `json:"quote"`
	// From and To bound the time that the means really cover.
	From       time.Time `json:"from"`
	To         time.Time `json:"to"`
	Arithmetic Figure    `json:"arithmetic"`
	Geometric  Figure    `json:"geometric"`
}

// CandlesRequest asks for a token's prices, volume and fees by interval.
type CandlesRequest struct {
	Token string `json:"token"`
	// From is an hour before To by default, and To is now.
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`
	// Interval is the length of a candle, such as "5s", "1m" (the default) or "1h".
	Interval string `json:"interval,omitzero"`
}

// Normalize implements [Request].
func (r *CandlesRequest) Normalize() error {
	r.Interval = cmp.Or(r.Interval, "1m")
	interval, err := time.ParseDuration(r.Interval)
	if err != nil || interval < time.Second || interval > day || interval%time.Second != 0 {
		return badRequest("interval: %s is not a whole number of seconds from 1s to 24h, such as 5m", quoted(r.Interval))
	}
	return asError(normalizeRange(&r.Token, &r.From, &r.To))
}

// Candles gives a token's candles, oldest first, with prices in the token Quote.
type Candles struct {
	OK       bool     `json:"ok"`
	Pool     string   `json:"pool"`
	Token    string   `json:"token"`
	Quote    string   `json:"quote"`
	Interval string   `json:"interval"`
	Candles  []Candle `json:"candles"`
}

// Candle describes the interval that starts at Time.
type Candle struct {
	Time  time.Time `json:"time"`
	Open  Figure    `json:"open"`
	High  Figure    `json:"high"`
	Low   Figure    `json:"low"`
	Close Figure    `json:"close"`
	// Volume is how much of the token was traded, in or out, and Fees is how
	// much of it was paid as fees.
	Volume Amount `json:"volume"`
	Fees   Amount `json:"fees"`
}
