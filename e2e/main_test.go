// Package e2e tests whole markets: on an embedded server, and as the real
// binaries under real faults.
package e2e

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
)

// binaries is where crosspool and nats-server are built, when first needed.
var binaries string

func TestMain(m *testing.M) {
	// The long tests mostly wait for leases and elections, so run more of them at
	// once than a small machine has cores. The command line is read later, and wins.
	if err := flag.Set("test.parallel", fmt.Sprint(max(3, runtime.GOMAXPROCS(0)))); err != nil {
		panic(err)
	}
	var err error
	if binaries, err = os.MkdirTemp("", "crosspool-e2e-"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(binaries) //nolint:errcheck // It is a temporary folder.
	m.Run()
}

var build = sync.OnceValue(func() error {
	// The test cache knows only of files that this process has looked at, and
	// must not pass the tests on a command that has since changed.
	for _, dir := range []string{"../cmd", "../internal", "../deploy"} {
		_ = filepath.WalkDir(dir, func(string, fs.DirEntry, error) error { return nil })
	}
	cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", binaries, "../cmd/crosspool", "github.com/nats-io/nats-server/v2")
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("build the binaries: %w\n%s", err, output)
	}
	return nil
})

// binaryPath returns the path of "crosspool", or of the stock "nats-server".
func binaryPath(t *testing.T, name string) string {
	t.Helper()
	if err := build(); err != nil {
		t.Fatal(err)
	}
	if runtime.GOOS == "windows" {
		name += ".exe"
	}
	return filepath.Join(binaries, name)
}

// skipWithout skips a test whose tool is missing, or fails it where tools
// are required.
func skipWithout(t *testing.T, reason string) {
	t.Helper()
	if os.Getenv("CROSSPOOL_REQUIRE_TOOLS") != "" {
		t.Fatalf("%s, and CROSSPOOL_REQUIRE_TOOLS is set", reason)
	}
	t.Skip(reason)
}
