package book

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/values/localtime"
	"github.com/crosspool/crosspool/messages"
)

// booking is an order to book, with what is still to be put in the calendar's terms.
type booking struct {
	command.Order
	from      timeFlag
	by        clockFlag
	at        []string
	kw, minKW *messages.Amount
	// deadline is by, once it is placed in the calendar's zone.
	deadline time.Time
}

// namedSlot is one --at.
type namedSlot struct {
	start  clockFlag
	amount *messages.Amount
}

func bookCommand() *cobra.Command {
	b := &booking{Order: command.Order{Op: messages.Operation{Op: messages.OpBook}}}
	cmd := &cobra.Command{
		Use:   "book CALENDAR [AMOUNT]",
		Short: "Book capacity by a deadline, or in the slots that you name",
		Long: `Book capacity by a deadline, or in the slots that you name.

With --by it takes AMOUNT in all, from the cheapest slots that end by then. With
--at it takes AMOUNT in each slot that you name. It gets all of that or nothing.
The money comes from your balance in the calendar, or with --gather from anywhere.` + timeHelp + `
A time of day alone is the next one; for --by, the next after --from.`,
		Example: `  crosspool book depot 40 --by "tomorrow 07:00" --kw 11
  crosspool book port 1 --at "tomorrow 09:00"
  crosspool book depot 30 --from 22:00 --by 06:00 --kw 22 --contiguous --ref van-7
  crosspool book port --at "tomorrow 09:00=2" --at "tomorrow 14:00=1" --dry-run`,
		Args: cobra.RangeArgs(1, 2),
	}
	flags := cmd.Flags()
	flags.Var(&b.by, "by", "take the cheapest slots that end by this `TIME`")
	flags.Var(&b.from, "from", "with --by: take no slot before this `TIME` (default now)")
	flags.StringArrayVar(&b.at, "at", nil, "take the slot that starts at this `TIME`, or TIME=AMOUNT; may be repeated")
	flags.Var(command.AmountFlag{Into: &b.kw}, "kw", "with --by: the most `POWER` to draw, in kW")
	flags.Var(command.AmountFlag{Into: &b.minKW}, "min-kw", "with --by: the least `POWER` to draw in any slot that is taken")
	flags.Var(command.AmountFlag{Into: &b.Op.MaxPerSlot}, "max-per-slot", "as --kw, but an `AMOUNT` in the calendar's unit")
	flags.Var(command.AmountFlag{Into: &b.Op.MinPerSlot}, "min-per-slot", "as --min-kw, but an `AMOUNT` in the calendar's unit")
	flags.BoolVar(&b.Op.Partial, "partial", false, "with --by: take what there is, if that is less than AMOUNT")
	flags.BoolVar(&b.Op.Contiguous, "contiguous", false, "with --by: take one unbroken run of slots, at --kw or --max-per-slot")
	flags.Var(command.AmountFlag{Into: &b.Op.MaxCost}, "max-cost", "limit: pay at most this `AMOUNT`")
	flags.StringVar(&b.Op.For, "for", "", "as the meter: book for this `ACCOUNT`, within its allowance")
	flags.StringVar(&b.Op.Ref, "ref", "", "a `NOTE` that stays with the booking, such as the vehicle")
	command.AddGatherFlag(cmd)
	command.ForClient(cmd, command.Trades, b.run)
	flags.Lookup("max-impact").Hidden, flags.Lookup("yes").Hidden = true, true // a booking has no price impact
	return cmd
}

func (b *booking) run(s *command.Session, args []string) (err error) {
	if len(args) == 2 {
		if b.Op.Amount, err = amountArgument("amount", args[1]); err != nil {
			return err
		}
	}
	err = cmp.Or(
		atMostOne(s.Cmd, "at", "by", "from", "kw", "min-kw", "max-per-slot", "min-per-slot", "partial", "contiguous"),
		atMostOne(s.Cmd, "kw", "max-per-slot"), atMostOne(s.Cmd, "min-kw", "min-per-slot"),
	)
	switch {
	case err != nil:
		return err
	case b.at != nil:
		return b.bookNamed(s, args[0])
	case !b.by.given() || b.Op.Amount == nil:
		return command.Usagef("give an amount, and say when with --by or --at")
	}
	return b.bookCheapest(s, args[0])
}

func (b *booking) bookCheapest(s *command.Session, calendar string) error {
	words := []string{b.from.String(), b.by.String(), fmt.Sprint(b.kw), fmt.Sprint(b.minKW)}
	err := execute(s, &b.Order, calendar, words, b.completeCheapest)
	mayBeTooSoon := errors.Is(err, messages.ErrExpired) || errors.Is(err, messages.ErrSoldOut)
	if !mayBeTooSoon || !b.by.IsClock() {
		return err
	}
	advice := fmt.Sprintf("that is the next %s; for the one after, give --by %q", &b.by, localtime.Text(b.deadline.AddDate(0, 0, 1)))
	if refusal, ok := errors.AsType[*messages.Error](err); ok && refusal.Largest != nil {
		advice += "; to take what there is, add --partial"
	}
	return &command.ExitError{Code: command.ExitFailed, Err: err, Advice: advice}
}

func (b *booking) completeCheapest(c site) (err error) {
	if b.Op.From, err = c.next(b.from, c.Now); err != nil {
		return err
	}
	if b.Op.Until, err = c.next(b.by.timeFlag, b.Op.From); err != nil {
		return err
	}
	b.deadline = c.Local(b.Op.Until)
	if b.kw == nil && b.minKW == nil {
		return nil
	}
	perKilowatt, err := c.perKilowatt()
	if err != nil {
		return err
	}
	if b.kw != nil {
		b.Op.MaxPerSlot = new(b.kw.MulDown(perKilowatt))
	}
	if b.minKW != nil {
		b.Op.MinPerSlot = new(b.minKW.MulDown(perKilowatt)) // the calendar rounds it up to whole lots
	}
	return nil
}

func (b *booking) bookNamed(s *command.Session, calendar string) (err error) {
	slots, words := make([]namedSlot, len(b.at)), make([]string, len(b.at))
	for i, text := range b.at {
		slot := &slots[i]
		start, amount, hasAmount := strings.Cut(text, "=")
		if err := slot.start.Set(start); err != nil {
			return command.Usagef("--at %q: %v", start, err)
		}
		if slot.amount = b.Op.Amount; hasAmount {
			if slot.amount, err = amountArgument("--at", amount); err != nil {
				return err
			}
		}
		if slot.amount == nil {
			return command.Usagef("give an amount after the calendar's name")
		}
		words[i] = slot.start.String() + "=" + slot.amount.String()
	}
	b.Op.Amount = nil
	return execute(s, &b.Order, calendar, words, func(c site) error {
		b.Op.Slots = map[time.Time]messages.Amount{}
		for _, slot := range slots {
			start, err := c.next(slot.start.timeFlag, c.Now)
			if err != nil {
				return err
			}
			if _, twice := b.Op.Slots[start.UTC()]; twice {
				return command.Usagef("--at names %s twice", localtime.Text(start))
			}
			b.Op.Slots[start.UTC()] = *slot.amount
		}
		return nil
	})
}
