package operate

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/host/marketfile"
)

func permissionsCommand() *cobra.Command {
	var (
		path                          string
		services, operators, gateways []string
		usersOnly                     bool
	)
	cmd := &cobra.Command{
		Use:   "permissions",
		Short: "Print a market's users and permissions for a stock nats-server",
		Long: `Print the users and permissions that serve applies, as a file for a stock
nats-server to include. It holds public keys only.

Pool nodes and coordinators log in with a service key; audit, backup and restore
with an operator key; "crosspool api" with a gateway key, which may act only for
the accounts that have a token. Make each with "crosspool account new", and leave
it out of the market file. A KEY is a public key, or a key file.`,
		Example: `  crosspool permissions --market market.yaml --service service.nk --operator operator.nk > users.conf`,
		Args:    cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&path, "market", "", "market `FILE` with accounts")
	flags.StringArrayVar(&services, "service", nil, "`KEY` of pool nodes and coordinators; may be repeated")
	flags.StringArrayVar(&operators, "operator", nil, "`KEY` for audit, backup and restore; may be repeated")
	flags.StringArrayVar(&gateways, "gateway", nil, "`KEY` of the HTTP API; may be repeated")
	flags.BoolVar(&usersOnly, "users-only", false, "leave out the authorization block, to include the list in a NATS account")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if path == "" || len(services) == 0 {
			return command.Usagef("permissions needs --market and --service; `crosspool account new service` makes a key for the services")
		}
		users, err := permittedUsers(path, services, operators, gateways)
		if err != nil {
			return err
		}
		if usersOnly {
			return access.WriteUsers(cmd.OutOrStdout(), users)
		}
		return access.WriteConfig(cmd.OutOrStdout(), users)
	}
	return cmd
}

func permittedUsers(path string, services, operators, gateways []string) ([]access.User, error) {
	file, err := marketfile.Load(path)
	if err != nil {
		return nil, err
	}
	if !file.HasAccounts() {
		return nil, fmt.Errorf("%s has no accounts; %s", path, command.HowToAddAccounts)
	}
	policy := access.Policy{Accounts: file.Accounts, Tokens: file.Tokens}
	if policy.Services, err = publicKeys("--service", services); err != nil {
		return nil, err
	}
	if policy.Operators, err = publicKeys("--operator", operators); err != nil {
		return nil, err
	}
	if policy.Gateways, err = publicKeys("--gateway", gateways); err != nil {
		return nil, err
	}
	return policy.Users()
}

// publicKeys takes public keys as they are, and all else as key files.
func publicKeys(flag string, given []string) ([]string, error) {
	keys := make([]string, len(given))
	for i, text := range given {
		var err error
		if keys[i], err = access.PublicKey(text); err == nil {
			continue
		}
		if command.CheckSecretFile(flag, text) != nil {
			// The text is left out, since it may be the secret itself.
			return nil, fmt.Errorf("%s names no key file, and %s", flag, strings.Split(err.Error(), ";")[0])
		}
		key, err := command.ReadKeyFile(flag, text)
		if err != nil {
			return nil, err
		}
		keys[i] = key.Public
	}
	return keys, nil
}
