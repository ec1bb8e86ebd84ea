package book

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func bookingsCommand() *cobra.Command {
	var request messages.BookingsRequest
	var all bool
	cmd := &cobra.Command{
		Use:   "bookings [CALENDAR] [BOOKING]",
		Short: "List your bookings, or show one with its slots",
		Long: `List your bookings that have not ended, or show one with its slots.

A calendar's owner and its meter see everyone's.`,
		Example: `  crosspool bookings
  crosspool bookings depot 1
  crosspool bookings depot --all --for fleet --account charger`,
		Args: cobra.MaximumNArgs(2),
	}
	cmd.Flags().BoolVar(&all, "all", false, "also those that have ended or were cancelled, which stay for 7 days")
	cmd.Flags().StringVar(&request.Ref, "ref", "", "only those with this `NOTE`")
	cmd.Flags().StringVar(&request.Account, "for", "", "as the owner or the meter: only those of this `ACCOUNT`")
	return command.ForClient(cmd, command.Reads, func(s *command.Session, args []string) (err error) {
		if len(args) == 2 {
			if request.Booking, err = bookingArgument(args[1]); err != nil {
				return err
			}
		}
		request.Open, request.Limit = !all && request.Booking == 0, 1000
		if err := command.CheckRequest(&request); err != nil {
			return err
		}
		if len(args) == 0 {
			return listEverywhere(s, request)
		}
		return listIn(s, args[0], request)
	})
}

func listIn(s *command.Session, calendar string, request messages.BookingsRequest) error {
	c, err := open(s, calendar)
	if err != nil {
		return err
	}
	found, err := c.bookings(request)
	if err != nil {
		return err
	}
	if request.Booking != 0 && len(found.Bookings) == 0 {
		return messages.ErrBadRequest.Errorf("calendar %s has no booking %d that %s may see", c.Name, request.Booking, s.Account)
	}
	command.Show(s, found, func(w io.Writer) {
		c.printBookings(w, found.Bookings, request.Open)
		if request.Booking != 0 && len(found.Bookings[0].Slots) > 0 {
			fmt.Fprintln(w)
			c.PrintSlots(w, slotsOf(&found.Bookings[0]))
		}
	})
	return nil
}

func listEverywhere(s *command.Session, request messages.BookingsRequest) error {
	if err := s.Dial(); err != nil {
		return err
	}
	market, err := s.Client.Pools(s.Step())
	if err != nil {
		return err
	}
	all := struct {
		OK          bool                 `json:"ok"`
		Calendars   []*messages.Bookings `json:"calendars"`
		Unavailable []string             `json:"unavailable,omitzero"`
	}{OK: true, Unavailable: append(market.UnavailableCalendars, market.ForgottenCalendars...)}
	sites := make([]site, len(market.Calendars))
	for i := range sites {
		sites[i] = site{s, command.CalendarOf(&market.Calendars[i])}
		found, err := sites[i].bookings(request)
		if err != nil {
			return err
		}
		all.Calendars = append(all.Calendars, found)
	}
	command.Show(s, &all, func(w io.Writer) {
		for i, c := range sites {
			c.printBookings(w, all.Calendars[i].Bookings, request.Open)
		}
	})
	if len(all.Unavailable) > 0 {
		return fmt.Errorf("left out, as they do not answer: %s", strings.Join(all.Unavailable, ", "))
	}
	if len(sites) == 0 {
		s.Notef("the market has no calendars")
	}
	return nil
}

// bookings joins the pages. It is not client.AllBookings, because --timeout is for each answer.
func (c site) bookings(request messages.BookingsRequest) (*messages.Bookings, error) {
	var all []messages.Booking
	for {
		page, err := c.s.Client.Bookings(c.s.Step(), c.Name, request)
		if err != nil {
			return nil, err
		}
		all = append(all, page.Bookings...)
		if page.Next <= request.After {
			page.Bookings = all
			return page, nil
		}
		request.After = page.Next
	}
}

func slotsOf(b *messages.Booking) []messages.SlotAmount {
	slots := make([]messages.SlotAmount, len(b.Slots))
	for i, slot := range b.Slots {
		slots[i] = slot.SlotAmount
	}
	return slots
}

func (c site) printBookings(w io.Writer, bookings []messages.Booking, onlyOpen bool) {
	switch {
	case len(bookings) > 0:
		fmt.Fprintln(w, "Bookings in", c.Name)
	case onlyOpen:
		fmt.Fprintln(w, "No open bookings in", c.Name)
	default:
		fmt.Fprintln(w, "No bookings in", c.Name)
	}
	table := command.NewTable("#BOOKING", "ACCOUNT", "TIME ("+c.Zone+")", "#"+c.Unit, "#"+c.Money, "#USED", "#OVERRUN", "REF", "BOOKED BY")
	for i, b := range bookings {
		amount, paid := command.Total(slotsOf(&bookings[i]))
		span := "no slots left"
		if len(b.Slots) > 0 {
			span = c.Span(b.Slots[0].Start, c.End(b.Slots[len(b.Slots)-1].Start))
		}
		table.Add(strconv.FormatUint(b.Booking, 10), b.Account, span, command.ShortAmount(amount), command.ShortAmount(paid),
			command.UnlessZero(b.Used), command.UnlessZero(b.Overrun), b.Ref, b.By)
	}
	table.Print(w, "  ")
}
