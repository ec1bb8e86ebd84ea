package main

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/messages"
)

func transferCommand() *cobra.Command {
	o := &order{op: messages.Operation{Op: messages.OpTransfer}}
	o.shares = &sharesFlag{amountFlag: amountFlag{&o.op.Shares}}
	cmd := &cobra.Command{
		Use:   "transfer POOL ACCOUNT [TOKEN=AMOUNT...]",
		Short: "Give tokens or shares to another account in a pool",
		Example: `  crosspool transfer charging taxis EUR=5 --ref "invoice 17"
  crosspool transfer road couriers --shares 10`,
		Args: cobra.MinimumNArgs(2),
	}
	cmd.Flags().Var(o.shares, "shares", "`AMOUNT` of shares to give, or all")
	cmd.Flags().StringVar(&o.op.Ref, "ref", "", "a `NOTE` for both accounts' history")
	return clientCommand(cmd, changes, func(s *session, args []string) error {
		if _, err := messages.Name(args[1]); err != nil {
			return usagef("name the account to give to after the pool: %v", err)
		}
		o.op.To = args[1]
		return o.run(s, append([]string{args[0]}, args[2:]...))
	})
}
