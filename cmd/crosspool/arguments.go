package main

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

// poolArgument checks a pool's name.
func poolArgument(arg string) (string, error) {
	pool, err := messages.Name(arg)
	switch {
	case strings.Contains(arg, "="):
		return "", usagef("name the pool before %q", arg)
	case err != nil:
		return "", usagef("pool: %v", err)
	}
	return pool, nil
}

// amountArguments reads words such as FREIGHT=100. It returns nil for none.
func amountArguments(args []string) (messages.Amounts, error) {
	var amounts messages.Amounts
	for _, arg := range args {
		token, amount, err := tokenArgument(arg)
		if err != nil {
			return nil, err
		}
		if amount == nil {
			return nil, usagef("%q is not an amount such as FREIGHT=100", arg)
		}
		if _, twice := amounts[token]; twice {
			return nil, usagef("%s is named twice", token)
		}
		if amounts == nil {
			amounts = messages.Amounts{}
		}
		amounts[token] = *amount
	}
	return amounts, nil
}

// tokenArgument reads TOKEN or TOKEN=AMOUNT.
func tokenArgument(arg string) (token string, amount *messages.Amount, err error) {
	name, text, hasAmount := strings.Cut(arg, "=")
	if token, err = messages.TokenName(name); err != nil {
		return "", nil, usagef("token: %v", err)
	}
	if !hasAmount {
		return token, nil, nil
	}
	parsed, err := messages.ParseAmount(text)
	if err != nil {
		return "", nil, usagef("%s: %v", token, err)
	}
	return token, &parsed, nil
}

// checkRequest normalizes a request, whose faults are those of the command line.
func checkRequest(request messages.Request) error {
	if err := request.Normalize(); err != nil {
		return &exitError{code: exitUsage, err: err}
	}
	return nil
}

// amountFlag is an amount that stays nil unless it is given.
type amountFlag struct{ into **messages.Amount }

func (f amountFlag) Type() string { return "amount" }

func (f amountFlag) String() string {
	if *f.into == nil {
		return ""
	}
	return (*f.into).String()
}

func (f amountFlag) Set(text string) error {
	amount, err := messages.ParseAmount(text)
	*f.into = &amount
	return err
}

// amountsFlag gathers TOKEN=AMOUNT from repeats and from lists with commas.
type amountsFlag struct {
	into  *messages.Amounts
	words []string
}

func (f *amountsFlag) Type() string   { return "amounts" }
func (f *amountsFlag) String() string { return f.into.String() }

func (f *amountsFlag) Set(text string) (err error) {
	f.words = append(f.words, strings.Split(text, ",")...)
	*f.into, err = amountArguments(f.words)
	return err
}

// sharesFlag is a number of the account's shares, or all that are free.
type sharesFlag struct {
	amountFlag
	all bool
}

// Set stands 1 in for all, so that the request can be checked before the number
// is known.
func (f *sharesFlag) Set(text string) error {
	if f.all = strings.EqualFold(text, "all"); f.all {
		text = "1"
	}
	return f.amountFlag.Set(text)
}

// resolve looks up how many shares "all" is.
func (f *sharesFlag) resolve(s *session, pool string) error {
	if f == nil || !f.all {
		return nil
	}
	account, err := s.client.Account(s.step(), pool)
	if err != nil {
		return err
	}
	if account.Shares.IsZero() {
		return messages.ErrInsufficientFunds.Errorf("%s has no free shares in %s", s.account, pool)
	}
	**f.into = account.Shares
	return nil
}

type slippageFlag amm.Ratio

func (f *slippageFlag) Type() string   { return "ratio" }
func (f *slippageFlag) String() string { return percent(amm.Ratio(*f)) }

func (f *slippageFlag) Set(text string) error {
	ratio, err := amm.ParseRatio(text)
	if err == nil && ratio.Rat().Cmp(big.NewRat(1, 1)) >= 0 {
		err = errors.New("it must be below 100%; write one percent as 1% or 0.01")
	}
	*f = slippageFlag(ratio)
	return err
}

// timeFlag is a moment, or a length of time before now.
type timeFlag time.Time

const timeFormats = "a date or time in UTC (2026-12-20, 2026-12-20T10:00), RFC 3339, or how long ago (90m, 7d)"

var daysAgo = regexp.MustCompile(`^(\d{1,5})d$`)

func addPeriodFlags(cmd *cobra.Command, from, to *time.Time, defaultFrom string) {
	cmd.Flags().Var((*timeFlag)(from), "from", "the `TIME` to start at (default "+defaultFrom+")")
	cmd.Flags().Var((*timeFlag)(to), "to", "the `TIME` to end before (default now)")
	cmd.Long += "\n\nA TIME is " + timeFormats + "."
}

func (f *timeFlag) Type() string { return "time" }

func (f *timeFlag) String() string {
	if time.Time(*f).IsZero() {
		return ""
	}
	return time.Time(*f).Format(time.RFC3339)
}

func (f *timeFlag) Set(text string) error {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateTime, "2006-01-02 15:04", time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil {
			*f = timeFlag(t.UTC())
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
		return errors.New("give " + timeFormats)
	}
	*f = timeFlag(time.Now().UTC().Add(-ago))
	return nil
}
