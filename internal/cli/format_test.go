package cli

import (
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func TestAmountsAreCutNeverRoundedUp(t *testing.T) {
	for text, want := range map[string]string{
		"0": "0", "1200": "1200", "1.2345": "1.2345", "9.99999": "9.9999…", "-0.000123456": "-0.0001234…",
		"1e-18": "0.000000000000000001", "5.000001": "5.0000…",
	} {
		if got := command.ShortAmount(messages.MustAmount(text)); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestProgressBarMovesForwardAndClears(t *testing.T) {
	var out strings.Builder
	bar := &command.ProgressBar{Out: &out}
	bar.Show("trading", 0.4)
	bar.Show("trading", 0.3)
	bar.Clear()
	line := "trading [##########               ]  40%"
	if want := "\r" + line + "\r" + strings.Repeat(" ", len(line)) + "\r"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}
