package start

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

// tomorrow gives the hours of the next day in a calendar's zone. The story keeps to hours
// that every day has once and at one price, so it reads the same whenever it is told.
type tomorrow struct{ now time.Time }

func (t tomorrow) at(hour int) time.Time {
	year, month, day := t.now.Date()
	return time.Date(year, month, day+1, hour, 0, 0, 0, t.now.Location())
}

// travel tells of the built-in calendars.
func (d demoStory) travel(ctx context.Context) error {
	depot, err := d.fleet.State(ctx, "depot")
	if err != nil {
		return err
	}
	day := tomorrow{depot.Time.In(depot.Calendar.Location())}
	d.heading("5. A trip: a port window, freight and a charge",
		"Calendars sell capacity for a time and a place. The fleet wants a window at the port",
		"tomorrow at 12:00, the freight, and 30 kWh at the depot between 03:00 and 07:00.",
		"None is of use without the others, so they are one workflow. First it asks for 13 trucks.")
	if err := d.wantRefused(ctx, demoTrip(day, "13"), messages.ErrSoldOut); err != nil {
		return err
	}
	fmt.Fprint(d.out, "\nWith one truck, it gets all three.\n\n")
	trip, err := d.fleet.Workflow(ctx, demoTrip(day, "1"))
	if err != nil {
		return err
	}
	command.PrintLegs(d.out, trip.Legs, nil)
	charge := trip.Legs[2].Booking
	if err := d.showCharge(ctx, day, charge); err != nil {
		return err
	}
	return d.cutPower(ctx, day, charge)
}

func demoTrip(day tomorrow, trucks string) messages.Workflow {
	amount := func(text string) *messages.Amount { return new(messages.MustAmount(text)) }
	return messages.Workflow{Legs: []messages.Leg{
		{Pool: "port", Operation: messages.Operation{Op: messages.OpBook, Slots: map[time.Time]messages.Amount{day.at(12): *amount(trucks)}}},
		{Pool: "road", Operation: messages.Operation{Op: messages.OpSwap, Sell: "EUR", Buy: "FREIGHT", AmountOut: amount("2000")}},
		{Pool: "depot", Operation: messages.Operation{Op: messages.OpBook, Amount: amount("30"), From: day.at(3), Until: day.at(7)}},
	}}
}

func (d demoStory) cutPower(ctx context.Context, day tomorrow, charge uint64) error {
	d.heading("6. A power cut",
		"The grid will be off from 04:00 to 05:00. The depot's owner sets that hour's capacity",
		"to 0. The fleet need do nothing: it gets back all that it paid for the hour.")
	cut := []messages.OfferPeriod{{From: day.at(4), Until: day.at(5), Capacity: new(messages.Amount)}}
	if _, err := d.charger.Offer(ctx, "depot", cut, client.Curtail()); err != nil {
		return err
	}
	for receipt, err := range d.fleet.AllHistory(ctx, "depot", messages.HistoryRequest{After: charge}) {
		if err != nil {
			return err
		}
		if receipt.Op == messages.OpRefund {
			refund := receipt.Change("fleet").Amounts
			d.indented(fmt.Sprintf("Refunded to fleet: %s, for %d slots.", command.ListAmounts(refund, command.ShortAmount), len(receipt.Slots)))
			return d.showCharge(ctx, day, charge)
		}
	}
	return errors.New("the power cut refunded nothing")
}

// showCharge adds up a booking in the depot by the hour.
func (d demoStory) showCharge(ctx context.Context, day tomorrow, number uint64) error {
	table := command.NewTable("DEPOT, TOMORROW", "#kWh", "#EUR")
	for booking, err := range d.fleet.AllBookings(ctx, "depot", messages.BookingsRequest{Booking: number}) {
		if err != nil {
			return err
		}
		for hour := 3; hour < 7; hour++ {
			var amount, paid messages.Amount
			for _, slot := range booking.Slots {
				if slot.Start.In(day.now.Location()).Hour() == hour {
					amount, paid = amount.Add(slot.Amount), paid.Add(slot.Paid)
				}
			}
			table.Add(fmt.Sprintf("%02d:00 to %02d:00", hour, hour+1), command.ShortAmount(amount), command.ShortAmount(paid))
		}
	}
	fmt.Fprintln(d.out)
	table.Print(d.out, "  ")
	return nil
}
