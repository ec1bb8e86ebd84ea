package book

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/values/localtime"
	"github.com/crosspool/crosspool/messages"
)

// site is a command's session with one calendar.
type site struct {
	s *command.Session
	*command.Calendar
}

func nameArgument(arg string) (string, error) {
	name, err := messages.Name(arg)
	if err != nil {
		return "", command.Usagef("calendar: %v", err)
	}
	return name, nil
}

func open(s *command.Session, arg string) (site, error) {
	name, err := nameArgument(arg)
	if err != nil {
		return site{}, err
	}
	calendar, err := s.Calendar(name)
	return site{s, calendar}, err
}

// execute sends an order, which complete first gives its times and whatever else
// depends on the calendar. words are all that complete goes by, as they were typed.
func execute(s *command.Session, o *command.Order, calendar string, words []string, complete func(site) error) error {
	c, err := open(s, calendar)
	if err != nil {
		return err
	}
	o.Pool, o.Op.ID, o.Words, o.AsOf = c.Name, s.ID, fmt.Sprintf("%q", words), c.Now
	o.Complete = func() error {
		if err := complete(c); err != nil {
			return err
		}
		return command.CheckRequest(&o.Op)
	}
	return c.reworded(o.Execute(s))
}

var (
	utcTime = regexp.MustCompile(`\d{4}-\d\d-\d\dT[\d:.]+Z`)
	field   = regexp.MustCompile(`^\w+: (until|from|slots?|curtail)\b|\b(m(?:ax|in)_(?:per_slot|cost|price))\b`)
	// flagsOf lists the flags that stand for a field of another name.
	flagsOf = map[string]string{"until": "by", "slots": "at", "slot": "at", "max_per_slot": "kw", "min_per_slot": "min-kw"}
)

// rewording is a refusal as a person reads it. --json prints the one inside.
type rewording struct {
	text string
	err  error
}

func (r rewording) Error() string { return r.text }
func (r rewording) Unwrap() error { return r.err }

// reworded puts a refusal's times in the calendar's zone, and flags for its fields.
func (c site) reworded(err error) error {
	if _, refused := errors.AsType[*messages.Error](err); !refused {
		return err
	}
	text := utcTime.ReplaceAllStringFunc(err.Error(), func(utc string) string {
		t, err := time.Parse(time.RFC3339, utc)
		if err != nil {
			return utc
		}
		return localtime.Text(c.Local(t))
	})
	text = field.ReplaceAllStringFunc(text, func(found string) string {
		name := found[strings.LastIndexByte(found, ' ')+1:]
		return strings.TrimSuffix(found, name) + c.flagFor(name)
	})
	return rewording{strings.Replace(text, "--at.", "--at ", 1), err} // one of several slots
}

func (c site) flagFor(field string) string {
	flags, same := c.s.Cmd.Flags(), strings.ReplaceAll(field, "_", "-")
	if other, has := flagsOf[field]; has && flags.Changed(other) {
		return "--" + other
	}
	if flags.Lookup(same) != nil {
		return "--" + same
	}
	return field
}

// kilowattHours says how many of each unit make one kWh.
var kilowattHours = map[string]*big.Rat{"wh": big.NewRat(1000, 1), "kwh": big.NewRat(1, 1), "mwh": big.NewRat(1, 1000)}

// perKilowatt returns what 1 kW comes to in a slot.
func (c site) perKilowatt() (*big.Rat, error) {
	scale := kilowattHours[strings.ToLower(c.Unit)]
	if scale == nil {
		return nil, command.Usagef("kW are for a calendar of energy, and the unit of %s is %s; give an amount for each slot", c.Name, c.Unit)
	}
	return new(big.Rat).Mul(scale, big.NewRat(int64(c.Slot), int64(time.Hour))), nil
}

// slotAt returns the start of the slot that a time is in.
func (c site) slotAt(t time.Time) time.Time { return t.Truncate(time.Duration(c.Slot)) }

func amountArgument(what, arg string) (*messages.Amount, error) {
	amount, err := messages.ParseAmount(arg)
	if err != nil {
		return nil, command.Usagef("%s: %v", what, err)
	}
	return &amount, nil
}

func bookingArgument(arg string) (uint64, error) {
	number, err := strconv.ParseUint(arg, 10, 64)
	if err != nil || number == 0 {
		return 0, command.Usagef("%q is not a booking's number; `crosspool bookings` lists them", arg)
	}
	return number, nil
}

// atMostOne refuses flags that say the same thing in two ways.
func atMostOne(cmd *cobra.Command, flag string, others ...string) error {
	for _, other := range others {
		if cmd.Flags().Changed(flag) && cmd.Flags().Changed(other) {
			return command.Usagef("give --%s or --%s, not both", flag, other)
		}
	}
	return nil
}
