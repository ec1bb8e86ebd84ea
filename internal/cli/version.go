package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/core/codec"
)

// Version is printed, if set, in place of the one that Go recorded in the build.
var Version string

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); Version == "" && ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return cmp.Or(Version, "(devel)")
}

func versionCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: `  crosspool version`,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			build := struct {
				Version  string `json:"version"`
				Go       string `json:"go"`
				Platform string `json:"platform"`
			}{buildVersion(), runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
			line := fmt.Sprintf("crosspool %s, %s, %s", build.Version, build.Go, build.Platform)
			if asJSON {
				line = string(codec.JSON(&build))
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), line)
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}
