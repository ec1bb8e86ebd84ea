package service

import (
	"slices"
	"testing"

	"github.com/crosspool/crosspool/internal/values/fair"
)

func TestAFloodNeitherDelaysNorTurnsAwayAnotherSender(t *testing.T) {
	for name, bytes := range map[string]int{"many": 0, "large": 1000} {
		line := newLine[string](fair.Load{Items: 100, Bytes: 10_000}, fair.Load{Items: 1000, Bytes: 100_000})
		for line.offer("mallory", "mallory", bytes) {
		}
		if !line.offer("ann", "ann", bytes) {
			t.Fatalf("%s: ann has no room", name)
		}
		line.Close()
		var served []string
		flooding := map[string]bool{}
		line.Serve(func(sender string, flooded bool) {
			served, flooding[sender] = append(served, sender), flooding[sender] || flooded
		})
		if place := slices.Index(served, "ann"); place != 1 || flooding["ann"] || !flooding["mallory"] {
			t.Errorf("%s: ann came after %d, and those flooding are %v; want 1, and mallory alone", name, place, flooding)
		}
	}
}
