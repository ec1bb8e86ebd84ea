package mcp

import (
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// A result must leave room in a model's context, so these are the most on one page.
const (
	poolsPerPage    = 25
	slotsPerPage    = 192
	bookingsPerPage = 20
)

func prices(k *call) ([]byte, error) {
	var page messages.PoolsRequest
	pool, err := k.decodeFor("pool", &page)
	if err != nil {
		return nil, err
	}
	if pool != "" {
		return encoded(k.client.State(k.step(), pool))
	}
	// The page is cut here, since a coordinator of the first release gives none.
	all, err := k.client.Pools(k.step())
	if err != nil {
		return nil, err
	}
	names := slices.DeleteFunc(answering(all), func(name string) bool { return name <= page.After })
	if len(names) > poolsPerPage {
		names, all.Next = names[:poolsPerPage], names[poolsPerPage-1]
	}
	elsewhere := func(state messages.State) bool { return !slices.Contains(names, state.Pool) }
	all.Pools, all.Calendars = slices.DeleteFunc(all.Pools, elsewhere), slices.DeleteFunc(all.Calendars, elsewhere)
	return encoded(all, nil)
}

// answering returns the names of the pools and calendars that are not away, in order.
func answering(all *messages.Pools) (names []string) {
	for _, state := range slices.Concat(all.Pools, all.Calendars) {
		names = append(names, state.Pool)
	}
	slices.Sort(names)
	return names
}

func slots(k *call) ([]byte, error) {
	var period messages.SlotsRequest
	calendar, err := k.decodeFor("calendar", &period)
	if err != nil {
		return nil, err
	}
	all, err := k.client.Slots(k.step(), calendar, period)
	if err == nil && len(all.Slots) > slotsPerPage {
		all.Slots, all.Next = all.Slots[:slotsPerPage], all.Slots[slotsPerPage].Start
	}
	return encoded(all, err)
}

func quote(k *call) ([]byte, error) {
	var request messages.QuoteRequest
	pool, err := k.decodeFor("pool", &request)
	if err != nil {
		return nil, err
	}
	return encoded(k.client.Quote(k.step(), pool, request.Operation))
}

func plan(k *call) ([]byte, error) {
	var intent messages.Intent
	if err := k.decode(&intent); err != nil {
		return nil, err
	}
	return encoded(k.client.Plan(k.step(), intent))
}

func holdings(k *call) ([]byte, error) {
	pool, err := k.take("pool")
	if err != nil {
		return nil, err
	}
	if pool != "" {
		return encoded(k.client.Account(k.step(), pool))
	}
	all, err := k.client.Pools(k.step())
	if err != nil {
		return nil, err
	}
	view := struct {
		OK          bool                `json:"ok"`
		Accounts    []*messages.Account `json:"accounts"`
		Unavailable []string            `json:"unavailable,omitzero"`
	}{OK: true, Unavailable: all.Silent()}
	for _, pool := range answering(all) {
		account, err := k.client.Account(k.step(), pool)
		if err != nil {
			return nil, err
		}
		hasTokens, hasShares := len(account.Balances)+len(account.Held) > 0, !account.Shares.IsZero() || !account.HeldShares.IsZero()
		if hasTokens || hasShares {
			view.Accounts = append(view.Accounts, account)
		}
	}
	return encoded(&view, nil)
}

func bookings(k *call) ([]byte, error) {
	page := messages.BookingsRequest{Limit: bookingsPerPage, Account: k.client.AccountName()}
	calendar, err := k.decodeFor("calendar", &page)
	if err != nil {
		return nil, err
	}
	return encoded(k.client.Bookings(k.step(), calendar, page))
}
