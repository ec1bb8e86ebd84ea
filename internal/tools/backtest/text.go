package backtest

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	textWidth = 100
	// textColumns is how many scenarios fit side by side in textWidth.
	textColumns = 6
)

// WriteText writes the report for a terminal.
func (r *Report) WriteText(w io.Writer) error {
	var out strings.Builder
	fmt.Fprintf(&out, "Backtest of %s\n", r.File)
	terms(&out, r.facts())
	terms(&out, r.notices())
	for scenarios := range slices.Chunk(r.Scenarios, textColumns) {
		out.WriteByte('\n')
		align(&out, r.comparison(scenarios))
	}
	for scenarios := range slices.Chunk(r.Scenarios, textColumns) {
		if hours := hourly(scenarios); hours != nil {
			head := across("Hour", scenarios, (*Scenario).name)
			head.Values = slices.Insert(head.Values, 0, "Demand")
			out.WriteString("\nMean price by hour of day, for each weight / depth\n")
			align(&out, slices.Insert(hours, 0, head))
		}
	}
	if r.HoursNote != "" {
		out.WriteByte('\n')
		wrap(&out, "", r.HoursNote)
	}
	assumptions(&out, r.Assumptions)
	_, err := io.WriteString(w, out.String())
	return err
}

// terms writes a paragraph for each line, which hangs from its label.
func terms(out *strings.Builder, lines []line) {
	width := len("Max price  ")
	for _, l := range lines {
		width = max(width, len(l.Label)+2)
	}
	if len(lines) > 0 {
		out.WriteByte('\n')
	}
	for _, l := range lines {
		wrap(out, fmt.Sprintf("%-*s", width, l.Label), l.Values[0])
	}
}

func assumptions(out *strings.Builder, list []string) {
	out.WriteString("\nAssumptions\n")
	for _, text := range list {
		wrap(out, "- ", text)
	}
}

// align writes a table with its labels to the left and its values to the right.
func align(out *strings.Builder, lines []line) {
	labelWidth, widths := 0, make([]int, len(lines[0].Values))
	for _, l := range lines {
		labelWidth = max(labelWidth, len(l.Label))
		for i, value := range l.Values {
			widths[i] = max(widths[i], len(value))
		}
	}
	for _, l := range lines {
		fmt.Fprintf(out, "%-*s", labelWidth, l.Label)
		for i, value := range l.Values {
			fmt.Fprintf(out, "   %*s", widths[i], value)
		}
		out.WriteByte('\n')
	}
}

// wrap writes a paragraph that hangs from a prefix.
func wrap(out *strings.Builder, prefix, text string) {
	out.WriteString(prefix)
	column := len(prefix)
	for i, word := range strings.Split(text, " ") {
		width := utf8.RuneCountInString(word)
		if i > 0 && column+1+width > textWidth {
			out.WriteString("\n" + strings.Repeat(" ", len(prefix)))
			column = len(prefix)
		} else if i > 0 {
			out.WriteByte(' ')
			column++
		}
		out.WriteString(word)
		column += width
	}
	out.WriteByte('\n')
}
