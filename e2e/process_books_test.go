//go:build unix

package e2e

import (
	"cmp"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// books are the receipts in every account's history, by id.
type books map[string][]messages.Receipt

// verify ends the traffic and checks, from outside, that the market did exactly
// what it answered. Then it runs the audit.
func (f *traffic) verify() {
	f.Helper()
	f.end()
	f.repeatAll()
	f.wantBooksToMatch(f.readBooks())
	f.audit(0)
}

func jsonOf[T any](value T) string { return string(codec.JSON(&value)) }

// repeatAll sends every id again, and requires the first answer.
func (f *traffic) repeatAll() {
	f.Helper()
	var group errgroup.Group
	group.SetLimit(32)
	for _, e := range f.answered {
		if e.id() == "" {
			continue
		}
		group.Go(func() error {
			repeat, err := f.insist(e)
			got, want := jsonOf(repeat), jsonOf(e.answer)
			return cmp.Or(err, unless(got == want, "the repeat of id %s got\n%s\nwant its first answer\n%s", e.id(), got, want))
		})
	}
	f.check(group.Wait())
}

// readBooks waits until no hold is left. It checks that the receipts explain
// every balance and reserve, and that each token's total is that of genesis.
func (s *site) readBooks() books {
	s.Helper()
	s.awaitNoHolds()
	all, created := books{}, messages.Amounts{}
	for _, genesis := range s.file.Pools {
		receipts := s.readPool(genesis, created)
		for i, receipt := range receipts {
			if receipt.Seq != uint64(i+1) {
				s.Fatalf("pool %s: receipt %d of the histories has seq %d", genesis.Pool, i+1, receipt.Seq)
			}
			all[receipt.ID] = append(all[receipt.ID], receipt)
		}
	}
	if len(created) > 0 {
		s.Fatalf("tokens are not conserved: their totals have changed by %v", created)
	}
	return all
}

func (s *site) awaitNoHolds() {
	s.Helper()
	for _, pool := range s.file.PoolNames() {
		s.await("the holds of "+pool+" to end", func() error {
			holds := s.state(pool).Holds
			return unless(holds == 0, "%d are left", holds)
		})
	}
}

func (s *site) state(pool string) *messages.State {
	s.Helper()
	state, err := s.as("ann").State(s.context(), pool)
	s.check(err)
	return state
}

// readPool returns a pool's receipts in order, and adds to created how much more
// of each token the pool and its accounts have than at genesis.
func (s *site) readPool(genesis messages.Genesis, created messages.Amounts) (receipts []messages.Receipt) {
	s.Helper()
	for _, account := range slices.Sorted(maps.Keys(genesis.Balances)) {
		receipts = append(receipts, s.readAccount(genesis, account, created)...)
	}
	slices.SortFunc(receipts, func(a, b messages.Receipt) int { return cmp.Compare(a.Seq, b.Seq) })
	state := s.state(genesis.Pool)
	if state.Seq != uint64(len(receipts)) {
		s.Fatalf("pool %s is at seq %d, and its histories have %d receipts", genesis.Pool, state.Seq, len(receipts))
	}
	for i, token := range genesis.Tokens {
		want := token.Reserve
		for _, receipt := range receipts {
			if receipt.Op.IsTrade() {
				want = want.Add(receipt.Amounts[token.Token])
			}
		}
		got := state.Tokens[i].Reserve
		if got.Cmp(want) != 0 {
			s.Fatalf("pool %s has %v %s, want %v by its receipts", genesis.Pool, got, token.Token, want)
		}
		created.Add(token.Token, got.Sub(token.Reserve))
	}
	return receipts
}

// readAccount returns the receipts of the account's own requests.
func (s *site) readAccount(genesis messages.Genesis, account string, created messages.Amounts) (own []messages.Receipt) {
	s.Helper()
	c, ctx := s.as(account), s.context()
	want := messages.Holdings{Amounts: maps.Clone(genesis.Balances[account]), Shares: genesis.Shares[account]}
	for receipt, err := range c.AllHistory(ctx, genesis.Pool, messages.HistoryRequest{Limit: 1000}) {
		s.check(err)
		want = plus(want, receipt.Change(account))
		if receipt.Account == account {
			own = append(own, receipt)
		}
	}
	got, err := c.Account(ctx, genesis.Pool)
	s.check(err)
	if free := (messages.Holdings{Amounts: got.Balances, Shares: got.Shares}); jsonOf(free) != jsonOf(want) || len(got.Held) > 0 {
		s.Fatalf("in pool %s, %s has %s, want %s by its receipts and nothing held", genesis.Pool, account, jsonOf(got), jsonOf(want))
	}
	for _, token := range genesis.Tokens {
		created.Add(token.Token, got.Balances[token.Token].Sub(genesis.Balances[account][token.Token]))
	}
	return own
}

func plus(a, b messages.Holdings) messages.Holdings {
	sum := messages.Holdings{Amounts: messages.Amounts{}, Shares: a.Shares.Add(b.Shares)}
	for _, amounts := range []messages.Amounts{a.Amounts, b.Amounts} {
		for token, amount := range amounts {
			sum.Amounts.Add(token, amount)
		}
	}
	return sum
}

// wantBooksToMatch requires the books to hold each receipt that was given, once.
// Beyond those they may hold only abandoned requests, each once and whole.
func (f *traffic) wantBooksToMatch(all books) {
	f.Helper()
	all = maps.Clone(all)
	for _, e := range f.answered {
		if got, want := jsonOf(byPool(all[e.id()])), jsonOf(byPool(e.Receipts)); got != want {
			f.Fatalf("for id %s the histories have\n%s\nwant what was answered\n%s", e.id(), got, want)
		}
		delete(all, e.id())
	}
	for _, e := range f.abandoned {
		want := []string{e.pool}
		if e.workflow != nil {
			want = slices.Sorted(slices.Values(e.workflow.Pools()))
		}
		var got []string
		for _, receipt := range byPool(all[e.id()]) {
			got = append(got, receipt.Pool)
		}
		if got != nil && !slices.Equal(got, want) {
			f.Fatalf("id %s was executed on %v, want all of %v or none", e.id(), got, want)
		}
		delete(all, e.id())
	}
	if len(all) > 0 {
		f.Fatalf("the histories have %d ids that were never sent", len(all))
	}
}

func byPool(receipts []messages.Receipt) []messages.Receipt {
	return slices.SortedFunc(slices.Values(receipts), func(a, b messages.Receipt) int { return cmp.Compare(a.Pool, b.Pool) })
}
