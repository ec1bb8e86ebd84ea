package command

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"golang.org/x/term"
)

// ProgressBar is a progress bar that several goroutines may move.
type ProgressBar struct {
	mu      sync.Mutex
	Out     io.Writer // nil unless it is a terminal
	label   string
	percent int
}

const progressCells = 25

// NewProgressBar returns a bar that draws nothing unless out is a terminal.
func NewProgressBar(out io.Writer) *ProgressBar {
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return &ProgressBar{Out: out}
	}
	return &ProgressBar{}
}

// Show moves the bar, which under one label never goes back.
func (b *ProgressBar) Show(label string, fraction float64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	percent := min(int(100*fraction), 100)
	if b.Out == nil || label == b.label && percent <= b.percent {
		return
	}
	b.label, b.percent = label, percent
	_, _ = fmt.Fprintf(b.Out, "\r%s [%-*s] %3d%%", label, progressCells, strings.Repeat("#", percent*progressCells/100), percent)
}

// Clear leaves the line empty for what is printed next.
func (b *ProgressBar) Clear() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.label != "" {
		_, _ = fmt.Fprintf(b.Out, "\r%*s\r", len(b.label)+progressCells+len(" [] 100%"), "")
	}
}
