// Package accountview asks a market for all that it knows of one account, and
// leaves the arithmetic to package portfolio.
package accountview

import (
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/portfolio"
	"github.com/crosspool/crosspool/messages"
)

// Reader reads for the account of its Client. Each method takes the names of pools and
// calendars, which must all answer. With none it reads all that do, and names the rest.
type Reader struct {
	Client *client.Client
	// Timeout bounds each request. With 0 the client's default does.
	Timeout time.Duration
}

// maxAsking is how many pools and calendars are asked at once.
const maxAsking = 16

// Balances returns the account's tokens and shares.
func (r Reader) Balances(ctx context.Context, names ...string) (*portfolio.Portfolio, error) {
	places, away, err := fromEach(ctx, r, names, r.place)
	return &portfolio.Portfolio{Places: places, Away: away}, err
}

// Holdings is Balances with the account's open bookings, which count toward its worth.
func (r Reader) Holdings(ctx context.Context, names ...string) (*portfolio.Portfolio, error) {
	places, away, err := fromEach(ctx, r, names, func(ctx context.Context, state *messages.State) (portfolio.Place, error) {
		place, err := r.place(ctx, state)
		if err == nil && state.Calendar != nil {
			place.Bookings, err = r.bookings(ctx, place.Account)
		}
		return place, err
	})
	return &portfolio.Portfolio{Places: places, Away: away}, err
}

func (r Reader) place(ctx context.Context, state *messages.State) (portfolio.Place, error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	account, err := r.Client.Account(ctx, state.Pool)
	return portfolio.Place{State: state, Account: account}, err
}

func (r Reader) bookings(ctx context.Context, of *messages.Account) (bookings []messages.Booking, err error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	for booking, err := range r.Client.AllBookings(ctx, of.Pool, messages.BookingsRequest{Account: of.Account, Open: true, Limit: pageLength}) {
		if err != nil {
			return nil, err
		}
		bookings = append(bookings, booking)
	}
	return bookings, nil
}

func (r Reader) request(ctx context.Context) (context.Context, context.CancelFunc) {
	if r.Timeout == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, r.Timeout)
}

// fromEach reads from each pool and calendar, and keeps their order.
func fromEach[Answer any](ctx context.Context, r Reader, names []string, read func(context.Context, *messages.State) (Answer, error)) (answers []Answer, away []string, err error) {
	states, away, err := r.states(ctx, names)
	if err != nil {
		return nil, nil, err
	}
	all, errs := make([]Answer, len(states)), make([]error, len(states))
	var group errgroup.Group
	group.SetLimit(maxAsking)
	for i := range states {
		group.Go(func() error {
			all[i], errs[i] = read(ctx, &states[i])
			return nil
		})
	}
	_ = group.Wait() // The errors are in errs.
	for i, err := range errs {
		switch {
		case err == nil:
			answers = append(answers, all[i])
		case len(names) == 0 && errors.Is(err, messages.ErrUnavailable):
			away = append(away, states[i].Pool)
		default:
			return nil, nil, err
		}
	}
	return answers, away, nil
}

// states needs no coordinator if it is given names.
func (r Reader) states(ctx context.Context, names []string) (states []messages.State, away []string, err error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	if len(names) == 0 {
		all, err := r.Client.Pools(ctx)
		if err != nil {
			return nil, nil, err
		}
		return slices.Concat(all.Pools, all.Calendars), all.Silent(), nil
	}
	for _, name := range names {
		state, err := r.Client.State(ctx, name)
		if err != nil {
			return nil, nil, err
		}
		states = append(states, *state)
	}
	return states, nil, nil
}
