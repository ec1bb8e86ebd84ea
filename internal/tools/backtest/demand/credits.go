package demand

import (
	"slices"
	"strings"
)

// credits finds the rows that cancel each other. OCPI corrects a charge detail
// record by sending it again as a credit, with the same energy.
type credits struct {
	id, reference int // columns
	lines         map[string]int32
	cancelled     []string
	dropped       map[int32]bool
}

// newCredits returns nil, which notes and drops nothing, for a table without credits.
func (l *layout) newCredits() *credits {
	named := func(name string) int {
		return slices.IndexFunc(l.columns, func(c column) bool { return fold(c.name) == name })
	}
	id, reference := named("id"), named("creditreferenceid")
	if id < 0 || reference < 0 {
		return nil
	}
	return &credits{id: id, reference: reference, lines: map[string]int32{}, dropped: map[int32]bool{}}
}

func (c *credits) note(r record) {
	switch {
	case c == nil:
	case r.field(c.reference) == "":
		c.lines[strings.Clone(r.field(c.id))] = r.line
	default:
		c.cancelled = append(c.cancelled, strings.Clone(r.field(c.reference)))
		c.dropped[r.line] = true
	}
}

func (c *credits) drop(cells []cell, log *Log) []cell {
	if c == nil {
		return cells
	}
	for _, id := range c.cancelled {
		c.dropped[c.lines[id]] = true
	}
	return slices.DeleteFunc(cells, func(row cell) bool {
		if c.dropped[row.line] {
			log.skip("the record is a credit, or is cancelled by one", row.line, "")
		}
		return c.dropped[row.line]
	})
}
