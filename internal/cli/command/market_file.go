package command

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/host/marketfile"
)

// LoadMarket refuses --market "", which is what a script's unset variable
// gives, and which must not start the open built-in market.
func LoadMarket(cmd *cobra.Command, path string) (*marketfile.Market, error) {
	switch {
	case path != "":
		return marketfile.Load(path)
	case cmd.Flags().Changed("market"):
		return nil, Usagef("--market needs a file; leave it out for the built-in market")
	}
	return marketfile.BuiltIn(), nil
}

// WarnUnlisted logs the tokens that a market file describes and no pool lists.
func WarnUnlisted(log *slog.Logger, file *marketfile.Market) {
	if len(file.Unlisted) > 0 {
		log.Warn("the market file describes tokens that no pool lists; check their spelling, since a pool's issuers are fixed at its first start", "tokens", file.Unlisted)
	}
}

// HowToAddAccounts ends an error about a market that has none.
const HowToAddAccounts = "run `crosspool account new NAME` and put the line it prints under \"accounts:\" in the market file"
