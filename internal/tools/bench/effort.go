package bench

import (
	"context"
	"os"
	"strconv"
	"strings"
	"time"
)

// effort adds up the processor time that the whole process spends on a load. Other
// work on the machine disturbs that less than it does a rate.
type effort struct {
	spent    time.Duration
	requests uint64
}

// of is a span in which the load is all that runs.
func (e *effort) of(l *load) span {
	return func(context.Context) (func() error, error) {
		began, sent := processorTime(os.Getpid()), l.sent.Load()
		return func() error {
			e.spent, e.requests = e.spent+processorTime(os.Getpid())-began, e.requests+l.sent.Load()-sent
			return nil
		}, nil
	}
}

// each returns the microseconds of one request.
func (e *effort) each() float64 { return float64(e.spent.Microseconds()) / float64(max(e.requests, 1)) }

// processorTime returns a process's so far, or 0 where there is no /proc.
func processorTime(pid int) (spent time.Duration) {
	const user, system, tick = 11, 12, 10 * time.Millisecond
	stat, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	text := string(stat)
	fields := strings.Fields(text[strings.LastIndexByte(text, ')')+1:]) // what follows the program's name
	if len(fields) <= system {
		return 0
	}
	for _, field := range fields[user : system+1] {
		ticks, _ := strconv.Atoi(field)
		spent += time.Duration(ticks) * tick
	}
	return spent
}
