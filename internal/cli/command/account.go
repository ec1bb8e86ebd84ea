package command

import (
	"cmp"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/messages"
)

// ForAccount is [ForClient] for a command that prints no answer, and so takes only the
// flags of the account and the connection.
func ForAccount(cmd *cobra.Command, body func(s *Session, args []string) error) *cobra.Command {
	s := &Session{Cmd: cmd}
	s.addAccountFlag()
	s.conn = AddConnectionFlags(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		defer s.close()
		if err := s.readAccount(); err != nil {
			return err
		}
		return body(s, args)
	}
	return cmd
}

// Timeout returns how long to wait for an answer. It is known after Dial.
func (s *Session) Timeout() time.Duration { return s.conn.Timeout }

func (s *Session) addAccountFlag() {
	s.Cmd.Flags().StringVar(&s.Account, "account", "", "`ACCOUNT` to act for ($CROSSPOOL_ACCOUNT, else fleet)")
}

func (s *Session) readAccount() (err error) {
	// An unset shell variable must not turn into another account.
	if s.Cmd.Flags().Changed("account") && s.Account == "" {
		return Usagef("--account is empty")
	}
	if s.Account, err = messages.Name(cmp.Or(s.Account, os.Getenv("CROSSPOOL_ACCOUNT"), "fleet")); err != nil {
		return Usagef("account: %v", err)
	}
	return nil
}
