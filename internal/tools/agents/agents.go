// Package agents simulates a market's users through the public client: fleets
// that buy capacity and use it, providers that issue and sell it, an
// arbitrageur, and the meters of the calendars that the fleets book.
//
// Two things let it run for days. Each price is drawn toward a fair price that
// swings around the market file's. And money goes round: what providers earn
// goes back to the fleets, as if for their deliveries.
package agents

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/messages"
)

const (
	// meanPause is the mean time between two turns in one pool or calendar.
	meanPause = 2 * time.Second
	// shortestPause keeps a market of many pools from becoming a load test.
	shortestPause = 250 * time.Millisecond
	// turnPatience bounds a turn, so that one pool that is away holds up no other.
	turnPatience = 5 * time.Second
)

// Simulation plays a cast on a market, one request at a time.
type Simulation struct {
	cast    *Cast
	clients map[string]*client.Client
	// public reads what needs no account.
	public *client.Client
	random *rand.Rand
	log    *slog.Logger
}

// New returns a simulation on a connection that stays the caller's.
func New(nc *nats.Conn, cast *Cast, log *slog.Logger) (*Simulation, error) {
	s := &Simulation{
		cast: cast, clients: map[string]*client.Client{}, log: log,
		random: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())),
	}
	for _, account := range append(cast.Accounts(), "") {
		c, err := client.New(nc, account)
		if err != nil {
			s.close()
			return nil, fmt.Errorf("agent %s: %w", account, err)
		}
		s.clients[account] = c
	}
	s.public = s.clients[""]
	return s, nil
}

// Run trades until ctx ends, and can be called once.
func (s *Simulation) Run(ctx context.Context) {
	defer s.close()
	places := len(s.cast.sites) + len(s.cast.stages)
	mean := max(meanPause/time.Duration(places), shortestPause)
	for ctx.Err() == nil {
		var err error
		if i := s.random.IntN(places); i < len(s.cast.sites) {
			err = s.visit(ctx, s.cast.sites[i])
		} else {
			err = s.turn(ctx, time.Now())
		}
		// Refusals are part of life: a pool may be paused, locked or sold out.
		if err != nil && ctx.Err() == nil {
			s.log.Debug("a simulated agent gave up its turn", "error", err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Duration(s.random.ExpFloat64() * float64(mean))):
		}
	}
}

func (s *Simulation) close() {
	for _, c := range s.clients {
		c.Close()
	}
}

// turn has one agent trade one token, and sometimes the arbitrageur after it.
func (s *Simulation) turn(ctx context.Context, now time.Time) error {
	ctx, cancel := context.WithTimeout(ctx, turnPatience)
	defer cancel()
	stage := pick(s.random, s.cast.stages)
	state, err := s.public.State(ctx, stage.pool)
	if err != nil || state.Status != messages.StatusOpen {
		return err
	}
	good := pick(s.random, stage.goods)
	err = s.trade(ctx, stage, good, state, now)
	if good.shared && s.random.Float64() < vigilance {
		err = errors.Join(err, s.arbitrage(ctx, stage.money.Token))
	}
	return err
}

// Accounts returns every account that the cast acts for, sorted.
func (c *Cast) Accounts() []string {
	var accounts []string
	for _, stage := range c.stages {
		accounts = append(append(accounts, stage.fleets...), stage.bank)
		for _, good := range stage.goods {
			if accounts = append(accounts, good.provider); good.shared {
				accounts = append(accounts, arbitrageur)
			}
		}
	}
	for _, site := range c.sites {
		accounts = append(append(accounts, site.fleets...), site.bank, site.terms.Owner, site.terms.Meter)
	}
	slices.Sort(accounts)
	return slices.DeleteFunc(slices.Compact(accounts), func(account string) bool { return account == "" })
}

func pick[T any](random *rand.Rand, choices []T) T { return choices[random.IntN(len(choices))] }

// roughly returns a size to six digits, or 0 if no amount can hold that.
func roughly(size float64) messages.Amount {
	amount, _ := messages.ParseAmount(strconv.FormatFloat(size, 'e', 5, 64))
	return amount
}
