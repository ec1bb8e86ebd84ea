package book

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/values/localtime"
	"github.com/crosspool/crosspool/messages"
)

func slotsCommand() *cobra.Command {
	var shown period
	cmd := &cobra.Command{
		Use:   "slots CALENDAR [DAY]",
		Short: "Draw a day's load and prices",
		Long: `Draw a day's load and prices: by default, those of the next 24 hours.

Slots that are alike share a row. A price is that of the next unit, and rises as
its slot fills.`,
		Example: `  crosspool slots depot
  crosspool slots port tomorrow
  crosspool slots depot --from 17:00 --until 23:00`,
		Args: cobra.RangeArgs(1, 2),
	}
	shown.addFlags(cmd, "now", "24 hours later")
	return command.ForClient(cmd, command.Reads, func(s *command.Session, args []string) error {
		if len(args) == 2 {
			if err := shown.day.Set(args[1]); err != nil {
				return command.Usagef("%q: %v", args[1], err)
			}
		}
		c, err := open(s, args[0])
		if err != nil {
			return err
		}
		from, until, err := shown.ahead(c)
		if err != nil {
			return err
		}
		from = cmp.Or(from, c.slotAt(c.Now))
		request := messages.SlotsRequest{From: from, Until: cmp.Or(until, from.Add(24*time.Hour))}
		if err := command.CheckRequest(&request); err != nil {
			return c.reworded(err)
		}
		slots, err := s.Client.Slots(s.Step(), c.Name, request)
		if err == nil {
			command.Show(s, slots, func(w io.Writer) { c.printDay(w, slots.Slots) })
		}
		return err
	})
}

func (c site) printDay(w io.Writer, slots []messages.Slot) {
	if len(slots) == 0 {
		fmt.Fprintf(w, "%s has no slots then: it sells %s ahead, and keeps 7d back\n", c.Name, c.Horizon)
		return
	}
	fmt.Fprintf(w, "%s: %d slots of %s, %s (%s)\n\n", c.Name, len(slots), c.Slot, c.Span(slots[0].Start, c.End(slots[len(slots)-1].Start)), c.Zone)
	c.printChart(w, slots)
	fmt.Fprintln(w)
	table := command.NewTable("TIME", "LOAD", "#BOOKED", "#OF "+c.Unit, "#"+c.Money+"/"+c.Unit, "")
	alike := func(a, b messages.Slot) bool {
		sameLoad := a.Booked.Cmp(b.Booked) == 0 && a.Capacity.Cmp(b.Capacity) == 0
		return sameLoad && a.Price == b.Price && c.remark(a) == c.remark(b)
	}
	for _, run := range command.Runs(slots, alike) {
		const width = 10
		slot, filled := run[0], steps(load(run[0]), width)
		table.Add(c.Span(slot.Start, c.End(run[len(run)-1].Start)), strings.Repeat("█", filled)+strings.Repeat("·", width-filled),
			command.ShortAmount(slot.Booked), command.ShortAmount(slot.Capacity), command.ShortFigure(slot.Price), c.remark(slot))
	}
	table.Print(w, "  ")
}

// remark says why a slot cannot be booked, if it cannot.
func (c site) remark(slot messages.Slot) string {
	switch {
	case !slot.Start.After(c.Now):
		return "started"
	case slot.Capacity.IsZero():
		return "closed"
	case slot.Capacity.Sub(slot.Booked).Cmp(c.Lot) < 0:
		return "sold out"
	}
	return ""
}

// load is the part of a slot that is booked.
func load(slot messages.Slot) float64 {
	if slot.Capacity.IsZero() {
		return 0
	}
	return slot.Booked.Float64() / slot.Capacity.Float64()
}

// steps scales a part of a whole to at most most. Only nothing gives 0, and only all gives most.
func steps(part float64, most int) int {
	if part >= 1 {
		return most
	}
	return min(int(math.Ceil(part*float64(most))), most-1)
}

// printChart draws load and price against time. Where a column covers several
// slots, it shows the highest.
func (c site) printChart(w io.Writer, slots []messages.Slot) {
	const mostColumns, labelEvery = 60, 12
	levels := []rune("·▁▂▃▄▅▆▇█")
	perColumn, repeat := (len(slots)+mostColumns-1)/mostColumns, max(1, mostColumns/len(slots))
	dearest := math.SmallestNonzeroFloat64
	for _, slot := range slots {
		dearest = max(dearest, slot.Price.Float64())
	}
	var loads, prices, axis string
	for i := 0; i < len(slots); i += perColumn {
		var fullest, price float64
		for _, slot := range slots[i:min(i+perColumn, len(slots))] {
			fullest, price = max(fullest, load(slot)), max(price, slot.Price.Float64()/dearest)
		}
		if column := i / perColumn * repeat; column >= len(axis) {
			axis = fmt.Sprintf("%-*s%-*s", column, axis, labelEvery, localtime.Clock(c.Local(slots[i].Start))+" ")
		}
		loads += strings.Repeat(string(levels[steps(fullest, len(levels)-1)]), repeat)
		prices += strings.Repeat(string(levels[steps(price, len(levels)-1)]), repeat)
	}
	fmt.Fprintf(w, "  load   %s\n  price  %s\n         %s\n", loads, prices, strings.TrimSpace(axis))
}
