package start

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
)

//go:embed starter.yaml
var starterMarket []byte

func initCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init FILE",
		Short: "Write a short, commented market file to start from",
		Long: `Write a market file with one pool, to edit and then serve. An existing file is
never overwritten.`,
		Example: `  crosspool init market.yaml`,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			path := args[0]
			if path == "" || path == "-" {
				return command.Usagef("init takes the name of a file to make")
			}
			err := writeNewFile(path, starterMarket)
			if errors.Is(err, fs.ErrExist) {
				return fmt.Errorf("%s exists and is left as it is; name another file", path)
			}
			if err != nil {
				return fmt.Errorf("write the market file: %w", err)
			}
			// The default folder may already hold the built-in market's journals.
			data := strings.TrimSuffix(path, filepath.Ext(path)) + "-data"
			fmt.Fprintf(cmd.ErrOrStderr(), "Wrote %s. Edit it, and then start its market:\n  %s\n", command.Printable(path),
				command.Printable("crosspool serve --market "+command.ShellWord(path)+" --data "+command.ShellWord(data)))
			return nil
		},
	}
}

// writeNewFile fails if anything has the name, and leaves no half-written file.
func writeNewFile(path string, data []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	err = errors.Join(err, file.Close())
	if err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
