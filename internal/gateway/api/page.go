package api

import (
	"context"
	"maps"
	"net/http"
	"slices"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/portfolio"
	"github.com/crosspool/crosspool/internal/gateway/accountview"
	"github.com/crosspool/crosspool/messages"
)

// pageData serves what the dashboard reads, which on this port needs a login like all else.
func (a *API) pageData(w http.ResponseWriter, r *http.Request, who *login) error {
	kind := request
	if r.URL.Path == "/api/events" {
		kind = stream
	}
	_, leave, err := a.callers.enter(who.Account, kind)
	if err != nil {
		return err
	}
	defer leave()
	ctx, cancel := a.whileValid(r.Context(), who)
	defer cancel()
	a.page.ServeHTTP(w, r.WithContext(ctx))
	return nil
}

// ownData serves what the page shows of the account that is signed in. The dashboard
// itself cannot, which is what keeps it off the port that has no login.
func ownData[Answer any](a *API, read func(context.Context, accountview.Reader) (*Answer, error)) loginHandler {
	return func(w http.ResponseWriter, r *http.Request, who *login) error {
		if who.Account == "" {
			return errNoAccount
		}
		c, leave, err := a.callers.enter(who.Account, overview)
		if err != nil {
			return err
		}
		defer leave()
		ctx, cancel := context.WithTimeout(r.Context(), a.patience)
		defer cancel()
		answer, err := read(ctx, accountview.Reader{Client: c, Timeout: a.patience / 3})
		if err != nil {
			return err
		}
		reply(w, http.StatusOK, jsonType, codec.JSON(answer))
		return nil
	}
}

// holdings is all that an account has. Accounts leaves out the places where that is nothing.
type holdings struct {
	OK          bool                `json:"ok"`
	Worth       portfolio.Worth     `json:"worth"`
	Accounts    []*messages.Account `json:"accounts"`
	Bookings    []openBooking       `json:"bookings"`
	Unavailable []string            `json:"unavailable,omitzero"`
}

type openBooking struct {
	Calendar string `json:"calendar"`
	messages.Booking
}

func readHoldings(ctx context.Context, reader accountview.Reader) (*holdings, error) {
	all, err := reader.Holdings(ctx)
	if err != nil {
		return nil, err
	}
	h := &holdings{OK: true, Worth: all.Worth(), Unavailable: all.Away}
	for _, place := range all.Places {
		if hasAnything(place.Account) {
			h.Accounts = append(h.Accounts, place.Account)
		}
		for _, booking := range place.Bookings {
			h.Bookings = append(h.Bookings, openBooking{place.State.Pool, booking})
		}
	}
	return h, nil
}

func hasAnything(account *messages.Account) bool {
	amounts := slices.Concat(slices.Collect(maps.Values(account.Balances)), slices.Collect(maps.Values(account.Held)))
	return slices.ContainsFunc(append(amounts, account.Shares, account.HeldShares), func(a messages.Amount) bool { return !a.IsZero() })
}

func readEarnings(ctx context.Context, reader accountview.Reader) (*accountview.Earnings, error) {
	return reader.Earnings(ctx)
}
