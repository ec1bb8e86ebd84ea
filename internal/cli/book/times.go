package book

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/values/localtime"
)

const timeHelp = "\n\nA TIME is in the calendar's zone, such as\n" + localtime.Forms + "."

// timeFlag is a time that is placed once the calendar's zone is known.
type timeFlag struct{ localtime.Phrase }

func (f *timeFlag) Type() string { return "time" }

func (f *timeFlag) Set(text string) (err error) {
	f.Phrase, err = localtime.Parse(text)
	return err
}

func (f *timeFlag) given() bool { return f.String() != "" }

// clockFlag is a timeFlag that a day alone would leave in doubt: "by tomorrow".
type clockFlag struct{ timeFlag }

func (f *clockFlag) Set(text string) error {
	err := f.timeFlag.Set(text)
	if err == nil && f.IsDay() {
		return fmt.Errorf(`add the time of day, as in "%s 07:00"`, f)
	}
	return err
}

// dayFlag is a timeFlag that takes only a day.
type dayFlag struct{ timeFlag }

func (f *dayFlag) Set(text string) error {
	if err := f.timeFlag.Set(text); err != nil || !f.IsDay() {
		return errors.New("give a day such as today, tomorrow, fri or 2026-12-21")
	}
	return nil
}

// next returns the first such time after since, or the zero time if none is given.
func (c site) next(f timeFlag, since time.Time) (time.Time, error) {
	if !f.given() {
		return time.Time{}, nil
	}
	return c.choose(f.Next(c.Now, cmp.Or(since, c.Now)))
}

// last is next for what has already happened.
func (c site) last(f timeFlag) (time.Time, error) {
	if !f.given() {
		return time.Time{}, nil
	}
	return c.choose(f.Last(c.Now))
}

// choose asks which of two times is meant, if there are two and a person to ask.
func (c site) choose(t time.Time, unclear *localtime.Unclear) (time.Time, error) {
	if unclear == nil {
		return t, nil
	}
	if !command.OnTerminal(c.s.Cmd.InOrStdin()) {
		return t, &command.ExitError{Code: command.ExitUsage, Err: unclear, Advice: "try again with one of those times"}
	}
	const question = "%s.\n  1) %s\n  2) %s\nWhich is meant? [1/2] "
	switch c.s.Ask(fmt.Sprintf(question, unclear.Problem(), localtime.Exact(unclear.Earlier), localtime.Exact(unclear.Later))) {
	case "1":
		return unclear.Earlier, nil
	case "2":
		return unclear.Later, nil
	}
	return t, command.ErrNotConfirmed
}

// period is a whole day, or the time between two others.
type period struct {
	day         dayFlag
	from, until timeFlag
}

func (p *period) addFlags(cmd *cobra.Command, defaultFrom, defaultUntil string) {
	cmd.Flags().Var(&p.day, "day", "one whole `DAY`: today, tomorrow, fri or 2026-12-21")
	cmd.Flags().Var(&p.from, "from", "the `TIME` to start at (default "+defaultFrom+")")
	cmd.Flags().Var(&p.until, "until", "the `TIME` to end before (default "+defaultUntil+")")
	cmd.Long += timeHelp
}

func (p *period) words() []string { return []string{p.day.String(), p.from.String(), p.until.String()} }

// ahead places the period at or after now. An end that is not given is zero.
func (p *period) ahead(c site) (from, until time.Time, err error) {
	return p.place(c, func(f timeFlag) (time.Time, error) { return c.next(f, c.Now) })
}

// behind is ahead for a period that has begun.
func (p *period) behind(c site) (from, until time.Time, err error) { return p.place(c, c.last) }

func (p *period) place(c site, start func(timeFlag) (time.Time, error)) (from, until time.Time, err error) {
	if p.day.given() && (p.from.given() || p.until.given()) {
		return from, until, command.Usagef(`give a day, or --from and --until, which may name it: --from "%s 17:00"`, &p.day)
	}
	if p.day.given() {
		from, err = start(p.day.timeFlag)
		return from, localtime.DayStart(from, 1), err
	}
	if from, err = start(p.from); err != nil {
		return from, until, err
	}
	until, err = c.next(p.until, from)
	return from, until, err
}
