package trade

import (
	"io"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/gateway/mcp"
)

func mcpCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mcp",
		Short: "Give a language-model agent tools for one account",
		Long: `Speak the Model Context Protocol on standard input and output, so that an agent's
program can start this command and use the market as one account.

The tools only read, unless --trade adds swapping, moving, booking and cancelling.
The agent can then spend all that the account has, so give it one of its own.`,
		Example: `  crosspool mcp
  crosspool mcp --trade --account agent --nkey agent.nk`,
		Args: cobra.NoArgs,
	}
	var config mcp.Config
	cmd.Flags().BoolVar(&config.Trade, "trade", false, "let the agent swap, move, book and cancel")
	return command.ForAccount(cmd, func(s *command.Session, _ []string) error {
		if err := s.Dial(); err != nil {
			return err
		}
		config.Timeout, config.Version = s.Timeout(), cmd.Root().Version
		err := mcp.New(s.Client, config).Run(cmd.Context(), &sdk.IOTransport{Reader: io.NopCloser(cmd.InOrStdin()), Writer: keptOpen{cmd.OutOrStdout()}})
		return command.StartFailure(cmd.Context(), err)
	})
}

type keptOpen struct{ io.Writer }

func (keptOpen) Close() error { return nil }
