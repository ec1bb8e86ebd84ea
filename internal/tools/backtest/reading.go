package backtest

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/messages"
)

// Reading is what every report says of its log.
type Reading struct {
	File string `json:"file"`
	// Rows counts the data rows read, zeros included, and Demand is their exact total.
	Rows        int               `json:"rows"`
	Demand      messages.Amount   `json:"demand"`
	ZeroRows    int               `json:"zero_rows"`
	SkippedRows int               `json:"skipped_rows"`
	Skipped     []demand.Skipped  `json:"skipped"`
	Warnings    []string          `json:"warnings"`
	Source      demand.Source     `json:"source"`
	From        Clock             `json:"from"`
	To          Clock             `json:"to"`
	Resolution  demand.Resolution `json:"resolution"`
}

func newReading(name string, log *demand.Log) Reading {
	r := Reading{
		File: name, Rows: len(log.Rows), Demand: amountOf(log.Total), Source: log.Source, Resolution: log.Resolution,
		Skipped: append([]demand.Skipped{}, log.Skipped...), Warnings: append([]string{}, log.Warnings...),
		From: Clock(log.Rows[0].Clock()), To: Clock(log.Rows[len(log.Rows)-1].Clock()),
	}
	for _, row := range log.Rows {
		if row.Amount.IsZero() {
			r.ZeroRows++
		}
	}
	for _, s := range log.Skipped {
		r.SkippedRows += len(s.Lines)
	}
	return r
}

func (r *Reading) facts() []line {
	s := r.Source
	amountFormat := s.AmountFormat
	if s.ConvertedFrom != "" {
		amountFormat += fmt.Sprintf("; converted from %s to %s", s.ConvertedFrom, s.Unit)
	}
	list := []line{fact("File", "%s", describeFile(s)), fact("Time", "%s: %s", joinColumns(s.TimeColumns), s.TimeFormat)}
	if s.EndColumns != nil {
		list = append(list, fact("End", "%s: %s", joinColumns(s.EndColumns), s.EndFormat))
	}
	return append(list,
		fact("Amount", "%q: %s", s.AmountColumn, amountFormat),
		fact("Rows", "%s read (%s of them zero), %s skipped", count(r.Rows), count(r.ZeroRows), count(r.SkippedRows)),
	)
}

// total gives the demand, and the time that it spans.
func (r *Reading) total() string {
	layout := time.DateOnly
	if r.Resolution == demand.ByTime {
		layout = "2006-01-02 15:04"
	}
	return fmt.Sprintf("%s from %s to %s", strings.TrimSpace(grouped(r.Demand.String())+" "+r.Source.Unit), time.Time(r.From).Format(layout), time.Time(r.To).Format(layout))
}

func joinColumns(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = strconv.Quote(name)
	}
	return strings.Join(quoted, " + ")
}

func describeFile(s demand.Source) string {
	header := "no header"
	if s.HeaderLine > 0 {
		header = fmt.Sprint("header on line ", s.HeaderLine)
	}
	switch {
	case s.Format == demand.Workbook:
		return fmt.Sprintf("workbook, sheet %q, %s", s.Sheet, header)
	case s.Format == demand.JSON && s.Sheet != "":
		return fmt.Sprintf("%s, JSON; each item of the list %q counts as a line", s.Encoding, s.Sheet)
	case s.Format == demand.JSON:
		return s.Encoding + ", JSON; each item counts as a line"
	}
	return fmt.Sprintf("%s, %s-separated, %s", s.Encoding, s.Separator, header)
}

// Notices lists the skipped rows and the warnings, a line each.
func (r *Reading) Notices() []string {
	var list []string
	for _, l := range r.notices() {
		list = append(list, strings.ToLower(l.Label)+": "+l.Values[0])
	}
	return list
}

func (r *Reading) notices() []line {
	var list []line
	for _, s := range r.Skipped {
		list = append(list, line{"Skipped", []string{fmt.Sprintf("%s where %v", counted(len(s.Lines), "row"), s)}})
	}
	for _, w := range r.Warnings {
		list = append(list, line{"Warning", []string{w}})
	}
	return list
}
