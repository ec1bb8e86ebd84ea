package ledger

import "github.com/crosspool/crosspool/messages"

// Rules returns the genesis without its accounts, and with the fee and locks as
// they now stand. The caller must not change it.
func (l *Ledger) Rules() messages.Genesis { return l.genesis }
