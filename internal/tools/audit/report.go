package audit

import (
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/crosspool/crosspool/messages"
)

// Report is what an audit found. One that did not pass has at most a Fault.
type Report struct {
	OK    bool   `json:"ok"`
	Fault *Fault `json:"fault,omitzero"`
	// Market is the identity, absent if no node of this release has run on it.
	Market string  `json:"market,omitzero"`
	Pools  []Pool  `json:"pools,omitzero"`
	Tokens []Token `json:"tokens,omitzero"`
	// Workflows counts those committed in all their pools, and Finishing those
	// committed in some and held in the rest.
	Workflows uint64 `json:"workflows"`
	Finishing int    `json:"finishing"`
	// Warnings are of what needs an operator, although the books add up.
	Warnings []string `json:"warnings,omitzero"`
}

// Pool is how far one journal was audited.
type Pool struct {
	Pool string `json:"pool"`
	// Calendar is set if it is a calendar's.
	Calendar bool `json:"calendar,omitzero"`
	// Records and Hash name the last record. Kept elsewhere, they anchor the
	// journal up to there.
	Records uint64 `json:"records"`
	Hash    string `json:"hash"`
	// Operations counts those executed, workflows' parts included, and so is the
	// pool's seq. Refusals counts the refused ones that were recorded.
	Operations uint64 `json:"operations"`
	Refusals   uint64 `json:"refusals"`
	Holds      int    `json:"holds"`
	// Snapshot is the record at which the newest snapshot matched the replay.
	Snapshot uint64 `json:"snapshot,omitzero"`
	// UncheckedReplicas counts the copies of each record besides the one that was
	// read. JetStream lets no reader choose a copy, so they cannot be compared.
	UncheckedReplicas int `json:"unchecked_replicas,omitzero"`
}

// String returns the report for people, with no final newline. It shows amounts
// to two places; they were compared to all 18.
func (r Report) String() string {
	if r.Fault != nil {
		return r.Fault.Error()
	} else if !r.OK {
		return "the audit was not completed"
	}
	var records, operations uint64
	for _, p := range r.Pools {
		records, operations = records+p.Records, operations+p.Operations
	}
	var out strings.Builder
	writeTable(&out, r.journalRows("POOL", false))
	writeTable(&out, r.journalRows("CALENDAR", true))
	writeTable(&out, r.tokenRows())
	for _, warning := range r.Warnings {
		fmt.Fprintln(&out, "Warning:", warning)
	}
	if slices.ContainsFunc(r.Pools, func(p Pool) bool { return p.UncheckedReplicas > 0 }) {
		fmt.Fprintln(&out, "Replicas were not compared: one copy of each record was read, and another may be damaged.")
	}
	fmt.Fprintf(&out, "Audit passed: %s in %s recomputed, %s whole", counted(operations, "operation"), counted(records, "record"), counted(r.Workflows, "workflow"))
	if r.Finishing > 0 {
		fmt.Fprintf(&out, " and %d finishing", r.Finishing)
	}
	return out.String() + ", and every token adds up exactly."
}

// journalRows returns the table of the pools, or that of the calendars.
func (r Report) journalRows(heading string, calendars bool) [][]string {
	rows := [][]string{{heading, "RECORDS", "OPERATIONS", "REFUSALS", "HOLDS", "LAST HASH"}}
	for _, p := range r.Pools {
		if p.Calendar == calendars {
			rows = append(rows, []string{p.Pool, fmt.Sprint(p.Records), fmt.Sprint(p.Operations), fmt.Sprint(p.Refusals), strconv.Itoa(p.Holds), fmt.Sprintf("%.16s", p.Hash)})
		}
	}
	return rows
}

// tokenRows has a column for what is booked only if the market has a calendar.
func (r Report) tokenRows() [][]string {
	rows := [][]string{{"TOKEN", "RESERVES", "+ BOOKED", "+ FREE", "+ HELD", "+ IN TRANSIT", "= GENESIS", "+ ISSUED", "- REDEEMED", "+ ADJUSTED"}}
	for _, t := range r.Tokens {
		row := []string{t.Token}
		for _, a := range []messages.Amount{t.Reserves, t.Booked, t.Free, t.Held, t.InTransit, t.Genesis, t.Issued, t.Redeemed, t.Adjusted} {
			row = append(row, twoPlaces(a))
		}
		rows = append(rows, row)
	}
	if !slices.ContainsFunc(r.Pools, func(p Pool) bool { return p.Calendar }) {
		const booked = 2
		for i := range rows {
			rows[i] = slices.Delete(rows[i], booked, booked+1)
		}
	}
	return rows
}

func counted(n uint64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func twoPlaces(a messages.Amount) string {
	if a.IsZero() {
		return "0"
	}
	return new(big.Rat).SetFrac(a.Units(), big.NewInt(1e18)).FloatString(2)
}

// writeTable aligns the first column left and the others right. It leaves out a table
// that has only its headings.
func writeTable(out *strings.Builder, rows [][]string) {
	if len(rows) == 1 {
		return
	}
	width := 0
	for _, row := range rows {
		width = max(width, len(row[0]))
	}
	w := tabwriter.NewWriter(out, 0, 0, 0, ' ', tabwriter.AlignRight)
	for _, row := range rows {
		fmt.Fprintf(w, "%-*s\t  %s\t\n", width, row[0], strings.Join(row[1:], "\t  "))
	}
	_ = w.Flush() // A builder takes everything.
	out.WriteByte('\n')
}
