// The folder internal holds no code of its own, only this test of its layout.
package internal_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

const module = "github.com/crosspool/crosspool/"

// wings lists the folders of each wing, from the top down. A package belongs to
// the first wing with a folder that holds it, and may import its own wing and
// those below. Tests may import anything.
var wings = [][]string{
	{"cmd", "deploy", "e2e", "examples"},
	{"internal/cli"},
	{"internal/tools", "client/clienttest"},
	{"internal/host"},
	{"internal/gateway"},
	{"poolnode", "coordinator"},
	{"internal/service"},
	{"internal/storage"},
	{"client"},
	{core},
	{"messages"},
	{"amm"},
	{"internal/values", "docs"},
}

// core holds the rules. Neither it nor a package of ours that it imports may use
// what the next two match.
const core = "internal/core"

var (
	impureImport = regexp.MustCompile(`^(os|net|syscall|log|database|io/fs|io/ioutil|path/filepath|` +
		`crypto/rand|math/rand|golang\.org/x/(net|sync|sys|term|time)|github\.com/nats-io)(/|$)`)
	impureName = regexp.MustCompile(`^(time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTicker|NewTimer)|` +
		`context\.(AfterFunc|With(Timeout|Deadline)(Cause)?)|fmt\.(Print|Scan)(f|ln)?|` +
		`github\.com/google/uuid\.(New|NewString|NewRandom|NewUUID|NewV6|NewV7))$`)
)

func TestImportsPointDownAndTheCoreIsPure(t *testing.T) {
	packages := readPackages(t, os.DirFS(".."))
	if len(packages[core+"/ledger"]) == 0 {
		t.Fatal("the ledger's source was not found")
	}
	for _, fault := range layoutFaults(packages) {
		t.Error(fault)
	}
}

func TestLayoutFaultsAreFound(t *testing.T) {
	for _, c := range []struct{ file, source, want string }{
		{file: "internal/misc/a.go", want: "internal/misc is in no wing"},
		{file: "internal/corer/a.go", want: "internal/corer is in no wing"},
		{file: "internal/host/a.go", source: `import "` + module + `internal/tools/audit"`, want: "imports internal/tools/audit, which is above it"},
		{file: "client/a.go", source: `import "` + module + `client/clienttest"`, want: "imports client/clienttest, which is above it"},
		{file: "internal/core/a.go", source: `import "os/exec"`, want: "uses os/exec"},
		{file: "internal/core/a.go", source: `import "github.com/nats-io/nats.go"`, want: "uses github.com/nats-io/nats.go"},
		{file: "internal/core/a.go", source: `import clock "time"; var now = clock.Now`, want: "uses time.Now"},
		{file: "internal/core/a.go", source: `func f() { go f() }`, want: "uses a goroutine"},
		{file: "internal/core/a.go", source: `func f() { group.Go(f) }`, want: "uses a goroutine"},
		{file: "internal/core/a.go", source: `import "` + module + `internal/values/sleep"`, want: "sleep.go uses time.Sleep"},
	} {
		faults := layoutFaults(readPackages(t, fstest.MapFS{
			c.file:                           {Data: []byte("package a\n" + c.source)},
			"internal/values/sleep/sleep.go": {Data: []byte(`package sleep; import "time"; var For = time.Sleep`)},
		}))
		if len(faults) != 1 || !strings.Contains(faults[0], c.want) {
			t.Errorf("%s with %q: got %q, want only %q", c.file, c.source, faults, c.want)
		}
	}
}

// sourceFile is a Go file other than a test, whatever its build tags.
type sourceFile struct {
	name   string
	syntax *ast.File
}

// readPackages returns the source files by folder.
func readPackages(t *testing.T, root fs.FS) map[string][]sourceFile {
	t.Helper()
	packages := map[string][]sourceFile{}
	ignored := regexp.MustCompile(`^([._].+|testdata|node_modules)$`)
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && ignored.MatchString(entry.Name()):
			return fs.SkipDir
		case path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		text, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		syntax, err := parser.ParseFile(token.NewFileSet(), name, text, parser.SkipObjectResolution)
		packages[path.Dir(name)] = append(packages[path.Dir(name)], sourceFile{name, syntax})
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return packages
}

func layoutFaults(packages map[string][]sourceFile) (faults []string) {
	var pure []string
	for _, folder := range slices.Sorted(maps.Keys(packages)) {
		wing := wingOf(folder)
		if wing < 0 {
			faults = append(faults, folder+" is in no wing; move it into one, or add it to wings")
			continue
		}
		if wing == wingOf(core) {
			pure = append(pure, folder)
		}
		for _, file := range packages[folder] {
			for _, imported := range file.ourImports() {
				if other := wingOf(imported); other >= 0 && other < wing {
					faults = append(faults, fmt.Sprintf("%s imports %s, which is above it", file.name, imported))
				}
			}
		}
	}
	// The list grows by what its packages import.
	for i := 0; i < len(pure); i++ {
		for _, file := range packages[pure[i]] {
			for _, what := range file.impurities() {
				faults = append(faults, fmt.Sprintf("%s uses %s, which the core and what it imports may not", file.name, what))
			}
			for _, imported := range file.ourImports() {
				if wingOf(imported) > wingOf(core) && !slices.Contains(pure, imported) {
					pure = append(pure, imported)
				}
			}
		}
	}
	return faults
}

// wingOf returns a folder's place in wings, or -1.
func wingOf(folder string) int {
	holds := func(top string) bool { return strings.HasPrefix(folder+"/", top+"/") }
	return slices.IndexFunc(wings, func(wing []string) bool { return slices.ContainsFunc(wing, holds) })
}

func importPath(spec *ast.ImportSpec) string { return strings.Trim(spec.Path.Value, "\"`") }

// ourImports returns the folders of this module that the file imports.
func (f sourceFile) ourImports() (folders []string) {
	for _, spec := range f.syntax.Imports {
		if folder, ours := strings.CutPrefix(importPath(spec), module); ours {
			folders = append(folders, folder)
		}
	}
	return folders
}

// impurities lists the file's I/O, clock reads, randomness and goroutines.
func (f sourceFile) impurities() (found []string) {
	importedAs := map[string]string{}
	ast.Inspect(f.syntax, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.ImportSpec:
			imported := importPath(node)
			if impureImport.MatchString(imported) {
				found = append(found, imported)
			}
			if node.Name != nil {
				importedAs[node.Name.Name] = imported
			} else {
				importedAs[path.Base(imported)] = imported
			}
		case *ast.GoStmt:
			found = append(found, "a goroutine")
		case *ast.SelectorExpr:
			if node.Sel.Name == "Go" { // as of a sync.WaitGroup
				found = append(found, "a goroutine")
			}
			if owner, ok := node.X.(*ast.Ident); ok {
				if name := importedAs[owner.Name] + "." + node.Sel.Name; impureName.MatchString(name) {
					found = append(found, name)
				}
			}
		}
		return true
	})
	return found
}
