package command

import (
	"errors"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// PoolArgument checks a pool's name.
func PoolArgument(arg string) (string, error) {
	pool, err := messages.Name(arg)
	switch {
	case strings.Contains(arg, "="):
		return "", Usagef("name the pool before %q", arg)
	case err != nil:
		return "", Usagef("pool: %v", err)
	}
	return pool, nil
}

// AmountArguments reads words such as FREIGHT=100. It returns nil for none.
func AmountArguments(args []string) (messages.Amounts, error) {
	var amounts messages.Amounts
	for _, arg := range args {
		token, amount, err := TokenArgument(arg)
		if err != nil {
			return nil, err
		}
		if amount == nil {
			return nil, Usagef("%q is not an amount such as FREIGHT=100", arg)
		}
		if _, twice := amounts[token]; twice {
			return nil, Usagef("%s is named twice", token)
		}
		if amounts == nil {
			amounts = messages.Amounts{}
		}
		amounts[token] = *amount
	}
	return amounts, nil
}

// TokenArgument reads TOKEN or TOKEN=AMOUNT.
func TokenArgument(arg string) (token string, amount *messages.Amount, err error) {
	name, text, hasAmount := strings.Cut(arg, "=")
	if token, err = messages.TokenName(name); err != nil {
		return "", nil, Usagef("token: %v", err)
	}
	if !hasAmount {
		return token, nil, nil
	}
	if strings.EqualFold(text, "all") {
		return "", nil, Usagef("%s: all is for tokens that you pay from your own balance; give a number", token)
	}
	parsed, err := messages.ParseAmount(text)
	if err != nil {
		return "", nil, Usagef("%s: %v", token, err)
	}
	return token, &parsed, nil
}

// CheckRequest normalizes a request, whose faults are those of the command line.
func CheckRequest(request messages.Request) error {
	if err := request.Normalize(); err != nil {
		return &ExitError{Code: ExitUsage, Err: err}
	}
	return nil
}

// AmountFlag is an amount that stays nil unless it is given.
type AmountFlag struct{ Into **messages.Amount }

// Type names the value in the help.
func (f AmountFlag) Type() string { return "amount" }

func (f AmountFlag) String() string {
	if *f.Into == nil {
		return ""
	}
	return (*f.Into).String()
}

// Set reads an amount.
func (f AmountFlag) Set(text string) error {
	amount, err := messages.ParseAmount(text)
	*f.Into = &amount
	return err
}

// AmountsFlag gathers TOKEN=AMOUNT from repeats and from lists with commas.
type AmountsFlag struct {
	Into  *messages.Amounts
	words []string
}

// Type names the value in the help.
func (f *AmountsFlag) Type() string   { return "amounts" }
func (f *AmountsFlag) String() string { return f.Into.String() }

// Set adds to the amounts given so far.
func (f *AmountsFlag) Set(text string) (err error) {
	f.words = append(f.words, strings.Split(text, ",")...)
	*f.Into, err = AmountArguments(f.words)
	return err
}

// SharesFlag is a number of the account's shares, or all that are free.
type SharesFlag struct {
	AmountFlag
	all bool
}

// Set stands 1 in for all, so that the request can be checked before the number
// is known.
func (f *SharesFlag) Set(text string) error {
	if f.all = strings.EqualFold(text, "all"); f.all {
		text = "1"
	}
	return f.AmountFlag.Set(text)
}

// resolve looks up how many shares "all" is.
func (f *SharesFlag) resolve(s *Session, pool string) error {
	if f == nil || !f.all {
		return nil
	}
	account, err := s.Client.Account(s.Step(), pool)
	if err != nil {
		return err
	}
	if account.Shares.IsZero() {
		return messages.ErrInsufficientFunds.Errorf("%s has no free shares in %s", s.Account, pool)
	}
	**f.Into = account.Shares
	return nil
}

// ratioFlag is a part of a whole. Once it is given, into points to the ratio.
type ratioFlag struct {
	ratio *amm.Ratio
	into  **amm.Ratio
	// whole allows 100% itself.
	whole bool
	text  string
}

func (f *ratioFlag) Type() string { return "ratio" }

func (f *ratioFlag) String() string {
	if f.text == "" && f.ratio.IsZero() {
		return ""
	}
	return Percent(*f.ratio)
}

func (f *ratioFlag) Set(text string) (err error) {
	if *f.ratio, err = amm.ParseRatio(text); err != nil {
		return err
	}
	f.text, *f.into = text, f.ratio
	switch size := f.ratio.Rat().Cmp(big.NewRat(1, 1)); {
	case size > 0 && f.whole:
		return errors.New("it must be at most 100%; write five percent as 5% or 0.05")
	case size >= 0 && !f.whole:
		return errors.New("it must be below 100%; write one percent as 1% or 0.01")
	}
	return nil
}

// mayMeanPercent reports whether a steep ratio was written as a bare number.
func (f *ratioFlag) mayMeanPercent() bool {
	return f.ratio.Float64() >= steep && !strings.ContainsAny(f.text, "%/")
}

// TimeFlag is a moment, or a length of time before now.
type TimeFlag time.Time

// TimeFormats says what a TimeFlag accepts.
const TimeFormats = "a date or time in UTC (2026-12-20, 2026-12-20T10:00), RFC 3339, or how long ago (90m, 7d)"

var daysAgo = regexp.MustCompile(`^(\d{1,5})d$`)

// AddPeriodFlags gives a command --from and --to.
func AddPeriodFlags(cmd *cobra.Command, from, to *time.Time, defaultFrom string) {
	cmd.Flags().Var((*TimeFlag)(from), "from", "the `TIME` to start at (default "+defaultFrom+")")
	cmd.Flags().Var((*TimeFlag)(to), "to", "the `TIME` to end before (default now)")
	cmd.Long += "\n\nA TIME is " + TimeFormats + "."
}

// Type names the value in the help.
func (f *TimeFlag) Type() string { return "time" }

func (f *TimeFlag) String() string {
	if time.Time(*f).IsZero() {
		return ""
	}
	return time.Time(*f).Format(time.RFC3339)
}

// Set reads one of the TimeFormats.
func (f *TimeFlag) Set(text string) error {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateTime, "2006-01-02 15:04", time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil {
			*f = TimeFlag(t.UTC())
			return nil
		}
	}
	ago, err := time.ParseDuration(text)
	if match := daysAgo.FindStringSubmatch(text); match != nil {
		var days int
		days, err = strconv.Atoi(match[1])
		ago = time.Duration(days) * 24 * time.Hour
	}
	if err != nil || ago < 0 {
		return errors.New("give " + TimeFormats)
	}
	*f = TimeFlag(time.Now().UTC().Add(-ago))
	return nil
}
