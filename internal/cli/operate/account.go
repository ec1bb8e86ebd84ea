package operate

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/gateway/token"
	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/messages"
)

func accountCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "account",
		Short:   "Make keys and tokens for accounts",
		Example: "  crosspool account new fleet",
	}
	cmd.AddCommand(accountNewCommand(), accountShowCommand(), accountTokenCommand())
	return cmd
}

func accountNewCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "new NAME",
		Short: "Make a key file, and print the account's line for the market file",
		Long: `Make a key file that only you can read, and print the line to put under
"accounts:" in the market file. The line holds no secret. An existing file is
never overwritten.`,
		Example: `  crosspool account new fleet
  crosspool account new fleet --out keys/fleet.nk >> market.yaml`,
		Args: cobra.ExactArgs(1),
	}
	cmd.Flags().StringVarP(&out, "out", "o", "", "key `FILE` to make (default NAME.nk)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, err := messages.Name(args[0])
		if err != nil {
			return command.Usagef("%v", err)
		}
		key, err := access.NewKey()
		if err != nil {
			return err
		}
		path := cmp.Or(out, name+".nk")
		if err := key.Save(path); errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%s exists and is left as it is; name another file with --out, or print its line with `crosspool account show`", path)
		} else if err != nil {
			return fmt.Errorf("save the key: %w", err)
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "Wrote the secret key to %s. Put this line under \"accounts:\" in the market file.\n", command.Printable(path))
		return printAccountLine(cmd, name, key.Public)
	}
	return cmd
}

func accountShowCommand() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:   "show NAME",
		Short: "Print the market file's line for an existing key",
		Example: `  crosspool account show fleet
  crosspool account show fleet --nkey keys/fleet.nk`,
		Args: cobra.ExactArgs(1),
	}
	cmd.Flags().StringVar(&path, "nkey", "", "key `FILE` (default NAME.nk)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, err := messages.Name(args[0])
		if err != nil {
			return command.Usagef("%v", err)
		}
		path = cmp.Or(path, name+".nk")
		key, err := command.ReadKeyFile("--nkey", path)
		if err != nil {
			return err
		}
		return printAccountLine(cmd, name, key.Public)
	}
	return cmd
}

func accountTokenCommand() *cobra.Command {
	var (
		out      string
		readOnly bool
	)
	cmd := &cobra.Command{
		Use:   "token NAME",
		Short: "Make a token for the HTTP API, and print its line for the market file",
		Long: `Make a token for the HTTP API in a file that only you can read, and print the line
to put under "accounts:" in the market file. The line holds only the token's hash.
To revoke the token, delete its line and send SIGHUP.`,
		Example: `  crosspool account token fleet
  crosspool account token fleet --read-only --out wallboard.token >> market.yaml`,
		Args: cobra.ExactArgs(1),
	}
	cmd.Flags().StringVarP(&out, "out", "o", "", "token `FILE` to make (default NAME.token)")
	cmd.Flags().BoolVar(&readOnly, "read-only", false, "let the token read, and change nothing")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, err := messages.Name(args[0])
		if err != nil {
			return command.Usagef("%v", err)
		}
		secret, path := token.New(), cmp.Or(out, name+".token")
		if err := access.SaveSecret(path, secret); errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%s exists and is left as it is; name another file with --out", path)
		} else if err != nil {
			return fmt.Errorf("save the token: %w", err)
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "Wrote the token to %s. Put this line under \"accounts:\" in the market file.\n", command.Printable(path))
		hash := token.HashOf(secret).String()
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "  %s/%.8s: {sha256: %s, read_only: %t}\n", name, hash, hash, readOnly)
		return err
	}
	return cmd
}

func printAccountLine(cmd *cobra.Command, name, public string) error {
	_, err := fmt.Fprintf(cmd.OutOrStdout(), "  %s: {nkey: %s}\n", name, public)
	return err
}
