// Package outsidedata gives tests the data sets that are not part of the project.
package outsidedata

import (
	"os"
	"path/filepath"
	"testing"
)

// Read returns a file of the folder that $CROSSPOOL_DATA names, and skips the test
// if that is not set. Under $CROSSPOOL_REQUIRE_TOOLS, data that lies beside the
// clone may not go unused, and the test fails instead.
//
// A test that then passes adds the file's name to the list in $CROSSPOOL_DATA_USED,
// if that is set. .ci/run looks there for data that no test reads any more.
func Read(t testing.TB, name string) []byte {
	t.Helper()
	folder := os.Getenv("CROSSPOOL_DATA")
	if folder == "" {
		if unused := besideClone(); unused != "" && os.Getenv("CROSSPOOL_REQUIRE_TOOLS") != "" {
			t.Fatalf("the outside data is in %s, but CROSSPOOL_DATA is not set", unused)
		}
		t.Skip("CROSSPOOL_DATA does not name the folder of outside data")
	}
	data, err := os.ReadFile(filepath.Join(folder, name))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { noteUse(t, name) })
	return data
}

// besideClone returns the folder in which .ci/run looks for the data, if it exists.
func besideClone() string {
	clone, _ := os.Getwd()
	for !exists(filepath.Join(clone, ".ci", "run")) {
		parent := filepath.Dir(clone)
		if parent == clone {
			return ""
		}
		clone = parent
	}
	if folder := filepath.Join(clone, "..", "shared", "data"); exists(folder) {
		return folder
	}
	return ""
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func noteUse(t testing.TB, name string) {
	path := os.Getenv("CROSSPOOL_DATA_USED")
	passed := !t.Skipped() && !t.Failed()
	if path == "" || !passed {
		return
	}
	list, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		t.Fatal(err)
	}
	defer list.Close() //nolint:errcheck // A name that is lost fails the check.
	_, err = list.WriteString(name + "\n")
	if err != nil {
		t.Error(err)
	}
}
