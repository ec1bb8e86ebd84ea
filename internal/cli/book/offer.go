package book

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/tools/backtest"
	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/internal/values/localtime"
	"github.com/crosspool/crosspool/messages"
)

// offering is an order to offer, with what is still to be put in the calendar's terms.
type offering struct {
	command.Order
	when    period
	kw      *messages.Amount
	reading demand.Options
}

func offerCommand() *cobra.Command {
	o := &offering{Order: command.Order{Op: messages.Operation{Op: messages.OpOffer}}}
	cmd := &cobra.Command{
		Use:   "offer CALENDAR [FILE]",
		Short: "Set the capacity or the prices of slots, from flags or a CSV file",
		Long: `Set the capacity or the prices of slots. Only the calendar's owner may.
Bookings keep their price. Less capacity than is booked needs --curtail.

FILE is a table in CSV, JSON or Excel, or - for standard input. It has a column
"from", and any of "until", "capacity" or "kw", and "price" or both "empty" and
"full". If its times have no dates, give --day. All of it is set, or none.`,
		Example: `  crosspool offer depot --from "tomorrow 17:00" --until 20:00 --kw 40 --price 0.5..2 --account charger
  crosspool offer port --day sun --capacity 0 --curtail --account port
  printf 'from,price\n00:00,0.2\n06:00,0.35\n' | crosspool offer depot - --day tomorrow --account charger`,
		Args: cobra.RangeArgs(1, 2),
	}
	o.when.addFlags(cmd, "the slot now running", "for ever")
	flags := cmd.Flags()
	flags.Var(command.AmountFlag{Into: &o.Op.Capacity}, "capacity", "the `AMOUNT` that each slot holds")
	flags.Var(command.AmountFlag{Into: &o.kw}, "kw", "the capacity as `POWER`, in kW")
	flags.Func("price", "a unit's `PRICE`: 0.3 for a flat one, or 0.3..0.9 for an empty slot and a full one", command.PointToParsed(&o.Op.Price, backtest.ParsePriceRange))
	flags.BoolVar(&o.Op.Curtail, "curtail", false, "cut and refund the latest bookings that no longer fit")
	flags.StringVar(&o.Op.Ref, "ref", "", "a `NOTE` for the history")
	command.AddTableFlags(cmd, &o.reading)
	return command.ForClient(cmd, command.Changes, o.run)
}

func (o *offering) run(s *command.Session, args []string) error {
	hasFigures := o.Op.Capacity != nil || o.kw != nil || o.Op.Price != nil
	switch hasFile := len(args) == 2; {
	case hasFile && (hasFigures || o.when.from.given() || o.when.until.given()):
		return command.Usagef("a file has its own times and figures; beside it, give only --day")
	case hasFile:
		return o.offerFile(s, args[0], args[1])
	case !hasFigures:
		return command.Usagef("give --capacity, --kw, --price or a file")
	}
	if err := atMostOne(s.Cmd, "kw", "capacity"); err != nil {
		return err
	}
	return execute(s, &o.Order, args[0], append(o.when.words(), fmt.Sprint(o.kw)), o.complete)
}

func (o *offering) complete(c site) (err error) {
	op := &o.Op
	if op.From, op.Until, err = o.when.ahead(c); err != nil {
		return err
	}
	if o.when.from.String() == "now" {
		op.From = time.Time{} // the slot now running
	}
	if o.kw != nil {
		perKilowatt, err := c.perKilowatt()
		if err != nil {
			return err
		}
		op.Capacity = new(o.kw.MulDown(perKilowatt))
	}
	o.Detail = func(w io.Writer) {
		c.printPeriods(w, []messages.OfferPeriod{{From: op.From, Until: op.Until, Capacity: op.Capacity, Price: op.Price}})
	}
	return nil
}

func (c site) printPeriods(w io.Writer, periods []messages.OfferPeriod) {
	table := command.NewTable("TIME ("+c.Zone+")", "#"+c.Unit+" A SLOT", c.Money+"/"+c.Unit)
	for _, p := range periods {
		from := cmp.Or(p.From, c.slotAt(c.Now))
		span, capacity, price := localtime.Text(c.Local(from))+" and on", "", ""
		if !p.Until.IsZero() {
			span = c.Span(from, p.Until)
		}
		if p.Capacity != nil {
			capacity = command.ShortAmount(*p.Capacity)
		}
		if p.Price != nil {
			price = command.PriceText(*p.Price)
		}
		table.Add(span, capacity, price)
	}
	table.Print(w, "  ")
}
