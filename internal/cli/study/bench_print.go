package study

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/tools/bench"
)

func printBench(w io.Writer, report *bench.Report) {
	printBenchSetting(w, report)
	summary := command.NewTable("MEASURE", "FIGURE", "VALUE", "TARGET", "RESULT")
	for _, result := range report.Results {
		switch {
		case result.Error != "":
			summary.Add(result.Name, "", "", "", "FAILED")
		case result.Skipped != "":
			fmt.Fprintf(w, "\n%s: skipped, since %s\n", result.Name, result.Skipped)
			summary.Add(result.Name, "", "", "", "skipped")
		default:
			printBenchResult(w, &result)
		}
		for _, target := range result.Targets {
			bound, verdict := "at most "+benchValue(target.AtMost, target.Unit), "met"
			if target.AtLeast > 0 {
				bound = "at least " + benchValue(target.AtLeast, target.Unit)
			}
			if !target.Met {
				verdict = "MISSED"
			}
			summary.Add(result.Name, target.Name, benchValue(target.Value, target.Unit), bound, verdict)
		}
	}
	fmt.Fprintln(w)
	summary.Print(w, "")
}

func printBenchSetting(w io.Writer, report *bench.Report) {
	m, server, set := report.Machine, report.Server, report.Settings
	fmt.Fprintf(w, "%s, %d cores, %s/%s, %s\n", cmp.Or(m.CPU, "an unknown CPU"), m.Cores, m.OS, m.Arch, m.Go)
	where := "embedded"
	if !server.Embedded {
		where = fmt.Sprintf("at --server, replicas: %d", set.Replicas)
	}
	fmt.Fprintf(w, "NATS %s, %s, over TCP; medians of %d rounds of %v\n", command.Printable(server.Version), where, set.Rounds, set.Duration)
	if server.SyncAlways {
		fmt.Fprintln(w, "Every write is synced before it is acknowledged.")
	} else {
		fmt.Fprintf(w, "Syncing is NOT confirmed, and the figures hold only with it: %s.\n", command.Printable(server.SyncDoubt))
	}
	if !set.Standard {
		fmt.Fprintln(w, "The sizes are not those that the targets are stated for.")
	}
	if set.Profiled {
		fmt.Fprintln(w, "Profiling slowed the market's rounds, and not the baselines'.")
	}
}

func printBenchResult(w io.Writer, result *bench.Result) {
	const width = 96
	fmt.Fprintf(w, "\n%s: %s\n", result.Name, result.Title)
	line := " "
	for word := range strings.FieldsSeq(result.Method) {
		if len(line)+len(word) >= width {
			fmt.Fprintln(w, line)
			line = " "
		}
		line += " " + word
	}
	fmt.Fprintln(w, line)
	sides := command.NewTable("", "#A SECOND", "#SLOWEST ROUND", "#FASTEST", "#P50 MS", "#P99 MS")
	for _, side := range result.Sides {
		byRate := func(a, b bench.Round) int { return cmp.Compare(a.Rate, b.Rate) }
		sides.Add(side.Name, benchValue(side.Rate, ""),
			benchValue(slices.MinFunc(side.Rounds, byRate).Rate, ""), benchValue(slices.MaxFunc(side.Rounds, byRate).Rate, ""),
			fmt.Sprintf("%.3f", side.P50), fmt.Sprintf("%.3f", side.P99))
	}
	sides.Print(w, "    ")
	for _, figure := range result.Figures {
		fmt.Fprintf(w, "    %s: %s\n", figure.Name, benchValue(figure.Value, figure.Unit))
	}
}

// benchValue keeps three digits, or all those of a large number's whole part.
func benchValue(value float64, unit string) string {
	text := strconv.FormatFloat(value, 'g', 3, 64)
	if value >= 100 {
		text = bench.Count(int(math.Round(value)))
	}
	if unit == "" || unit == "%" {
		return text + unit
	}
	return text + " " + unit
}
