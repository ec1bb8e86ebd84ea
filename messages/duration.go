package messages

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Duration is a whole number of seconds above zero, written as "90s", "15m",
// "1h30m" or "7d". A day is 24 hours.
type Duration time.Duration

// ParseDuration reads a duration.
func ParseDuration(text string) (Duration, error) {
	var total time.Duration
	rest := text
	if count, after, found := strings.Cut(text, "d"); found {
		if days, err := strconv.ParseUint(count, 10, 16); err == nil {
			total, rest = time.Duration(days)*day, "0s"+after
		}
	}
	more, err := time.ParseDuration(rest)
	if total += more; err != nil || total <= 0 || total%time.Second != 0 {
		return 0, fmt.Errorf("%s is not a whole number of seconds with its unit, such as 30s, 15m, 1h or 7d", quoted(text))
	}
	return Duration(total), nil
}

// String writes the duration in the largest unit that divides it.
func (d Duration) String() string {
	size, name := time.Second, "s"
	switch length := time.Duration(d); {
	case length%day == 0:
		size, name = day, "d"
	case length%time.Hour == 0:
		size, name = time.Hour, "h"
	case length%time.Minute == 0:
		size, name = time.Minute, "m"
	}
	return strconv.FormatInt(int64(d)/int64(size), 10) + name
}

// MarshalText returns what String does.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads what ParseDuration does.
func (d *Duration) UnmarshalText(text []byte) (err error) {
	*d, err = ParseDuration(string(text))
	return err
}
