package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"golang.org/x/term"
)

// backtestBar is a progress bar that several goroutines may move.
type backtestBar struct {
	mu      sync.Mutex
	out     io.Writer // nil unless it is a terminal
	label   string
	percent int
}

const backtestBarCells = 25

func newBacktestBar(out io.Writer) *backtestBar {
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return &backtestBar{out: out}
	}
	return &backtestBar{}
}

func (b *backtestBar) show(label string, fraction float64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	percent := min(int(100*fraction), 100)
	if b.out == nil || label == b.label && percent <= b.percent {
		return
	}
	b.label, b.percent = label, percent
	_, _ = fmt.Fprintf(b.out, "\r%s [%-*s] %3d%%", label, backtestBarCells, strings.Repeat("#", percent*backtestBarCells/100), percent)
}

// clear leaves the line empty for what is printed next.
func (b *backtestBar) clear() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.label != "" {
		_, _ = fmt.Fprintf(b.out, "\r%*s\r", len(b.label)+backtestBarCells+len(" [] 100%"), "")
	}
}
