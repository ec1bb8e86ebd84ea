package check

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/moby/buildkit/frontend/dockerfile/instructions"
	"github.com/moby/buildkit/frontend/dockerfile/parser"
	"github.com/moby/patternmatcher"
	"github.com/moby/patternmatcher/ignorefile"
)

const (
	repository = "../.."
	image      = "crosspool:local"
	imageUser  = 65532
)

var imageEntrypoint = []string{"crosspool"}

// stages reads the Dockerfile with Docker's own parser.
func stages() ([]instructions.Stage, error) {
	text, err := os.ReadFile("../Dockerfile")
	if err != nil {
		return nil, err
	}
	parsed, err := parser.Parse(strings.NewReader(string(text)))
	if err != nil {
		return nil, err
	}
	stages, _, err := instructions.Parse(parsed.AST, nil)
	return stages, err
}

// buildAsInImage runs the Dockerfile's build command on what .dockerignore lets in.
func buildAsInImage(out string) error {
	stages, err := stages()
	if err != nil {
		return err
	}
	context := filepath.Join(out, "context")
	if err := copyContext(context); err != nil {
		return err
	}
	for _, command := range stages[0].Commands {
		if run, ok := command.(*instructions.RunCommand); ok && strings.Contains(run.CmdLine[0], "go build") {
			cmd := exec.Command("sh", "-c", strings.Replace(run.CmdLine[0], "/out/", `"$0"/`, 1), out)
			cmd.Dir = context
			if output, err := cmd.CombinedOutput(); err != nil {
				return fmt.Errorf("%s: %w\n%s", run.CmdLine[0], err, output)
			}
			return nil
		}
	}
	return errors.New("the Dockerfile's first stage builds nothing")
}

func ignored() (*patternmatcher.PatternMatcher, error) {
	text, err := os.ReadFile(filepath.Join(repository, ".dockerignore"))
	if err != nil {
		return nil, err
	}
	patterns, err := ignorefile.ReadAll(strings.NewReader(string(text)))
	if err != nil {
		return nil, err
	}
	return patternmatcher.New(patterns)
}

func copyContext(to string) error {
	matcher, err := ignored()
	if err != nil {
		return err
	}
	return fs.WalkDir(os.DirFS(repository), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		if left, err := matcher.MatchesOrParentMatches(path); left || err != nil {
			return err
		}
		return copyFile(filepath.Join(repository, path), filepath.Join(to, path))
	})
}

func TestDockerfile(t *testing.T) {
	stages, err := stages()
	check(t, err)
	module, err := os.ReadFile(filepath.Join(repository, "go.mod"))
	check(t, err)
	if want := "golang:" + string(regexp.MustCompile(`(?m)^go (\d+\.\d+)`).FindSubmatch(module)[1]); stages[0].BaseName != want {
		t.Errorf("got the builder %s, want %s as in go.mod", stages[0].BaseName, want)
	}
	var user string
	var entrypoint []string
	for _, command := range stages[len(stages)-1].Commands {
		switch command := command.(type) {
		case *instructions.UserCommand:
			user = command.User
		case *instructions.EntrypointCommand:
			// Behind a shell, the process would never hear SIGTERM.
			if !command.PrependShell {
				entrypoint = command.CmdLine
			}
		}
	}
	if want := fmt.Sprintf("%d:%d", imageUser, imageUser); user != want || !slices.Equal(entrypoint, imageEntrypoint) {
		t.Errorf("got the user %q and the entrypoint %q, want %q and %q", user, entrypoint, want, imageEntrypoint)
	}
}

func TestNoSecretReachesTheBuild(t *testing.T) {
	matcher, err := ignored()
	check(t, err)
	for _, path := range []string{
		"fleet.nk", "cmd/crosspool/fleet.nk", "crosspool-data/running", "deploy/local/routes.conf",
		"deploy/compose/private/routes.conf", "deploy/kubernetes/private/keys/route-password",
	} {
		if left, err := matcher.MatchesOrParentMatches(path); !left || err != nil {
			t.Errorf("%s is not ignored (%v)", path, err)
		}
	}
}
