package cli

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain puts crosspool on the PATH, for scripts and for tests that need a
// process of their own.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"crosspool": Main})
}
