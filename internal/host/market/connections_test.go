package market

import (
	"testing"

	"github.com/crosspool/crosspool/internal/host/marketfile"
)

func TestNodesThatDoNotStartShareOneConnection(t *testing.T) {
	t.Parallel()
	m, err := Start(t.Context(), Options{DataDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = m.Stop(t.Context()) }() // Other tests check how it stops.
	forged := marketfile.BuiltIn().Pools[0]
	forged.Pool, forged.Tokens[0].Issuer = "forged", "mallory"
	before := len(m.conns.all)
	for range 3 {
		if _, err := m.Add(t.Context(), forged); err == nil {
			t.Fatal("a second issuer was taken")
		}
	}
	if added := len(m.conns.all) - before; added != 1 {
		t.Errorf("got %d more connections, want 1", added)
	}
}
