package bench

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// holder plays a coordinator that is slow to decide.
type holder struct {
	nc     *nats.Conn
	trader *client.Client
	pool   *pool
	// open has how long each hold stood, in seconds.
	open []float64
}

// longestHold leaves room within the 30 seconds after which a pool ends any hold.
const longestHold = 10 * time.Second

func measureHold(ctx context.Context, s *stage, r *Result) error {
	set := s.opts.Settings
	d := min(max(set.Duration, time.Second), longestHold)
	r.Method = fmt.Sprintf("%d swaps in flight, each under a millionth of a reserve, in both directions. A swap of 0.1%% of a reserve "+
		"with 0.5%% slack is held for the whole of each %v round, and must then commit within its limit.", set.InFlight, d)
	p, trader, err := s.onePool(ctx)
	if err != nil {
		return err
	}
	h := &holder{trader: trader, pool: p}
	if h.nc, err = s.connect(nats.CustomInboxPrefix(peer.InboxPrefix)); err != nil {
		return err
	}
	load := swaps(trader, set.InFlight, p)
	if err := s.compare(ctx, r, d, contender{name: "no hold", load: load}, contender{name: "a hold open", load: load, during: h.hold}); err != nil {
		return err
	}
	r.Figures = append(r.Figures, Figure{Name: "shortest hold", Value: slices.Min(h.open), Unit: "s", Samples: h.open})
	r.wantShare(80)
	return nil
}

// hold is a span for which a swap is held.
func (h *holder) hold(ctx context.Context) (func() error, error) {
	leg := smallSwap(uint64(len(h.open)), 1)
	leg.AmountIn = new(messages.MustAmount(map[string]string{tokenA: "5000", tokenB: "3000"}[leg.Sell]))
	quote, err := h.trader.Quote(ctx, h.pool.name, leg)
	if err != nil {
		return nil, fmt.Errorf("quote the hold: %w", err)
	}
	client.WithinSlippage(quote, messages.DefaultSlippage())(&leg)
	hold := &peer.Hold{
		Attempt: peer.Attempt{
			Key:  peer.Key{Account: h.trader.AccountName(), ID: client.NewID()},
			UUID: uuid.New(), Deadline: time.Now().Add(2 * longestHold),
		},
		Pools: []string{h.pool.name}, Leg: &leg, Slippage: messages.DefaultSlippage(),
	}
	if reply, err := h.ask(ctx, &peer.Request{Hold: hold}); err != nil {
		return nil, fmt.Errorf("hold: %w", err)
	} else if !reply.Held {
		return nil, errors.New("the pool did not give the hold")
	}
	began := time.Now()
	return func() error {
		h.open = append(h.open, time.Since(began).Seconds())
		return h.commit(ctx, hold)
	}, nil
}

// commit also proves that the hold was open until now: a hold ends once, and
// only this request can end it with a receipt.
func (h *holder) commit(ctx context.Context, hold *peer.Hold) error {
	attempt, leg := hold.Attempt, *hold.Leg
	reply, err := h.ask(ctx, &peer.Request{Finish: &peer.Decision{Key: attempt.Key, Attempt: attempt.UUID, Pools: hold.Pools}, For: attempt.UUID})
	if err != nil {
		return fmt.Errorf("commit the hold: %w", err)
	}
	if reply.Receipt == nil {
		return errors.New("the hold ended before its commit")
	}
	if paid := reply.Receipt.Amounts[leg.Buy].Neg(); paid.Cmp(*leg.MinOut) < 0 {
		return fmt.Errorf("the hold paid %s, below its limit of %s", paid, leg.MinOut)
	}
	leg.ID = attempt.Key.ID
	return h.pool.countSwap(&leg, attempt.Key.Account, reply.Receipt)
}

func (h *holder) ask(ctx context.Context, request *peer.Request) (*peer.Reply, error) {
	msg, err := h.nc.RequestWithContext(ctx, peer.Subject(h.pool.name), codec.Encode(request))
	if err != nil {
		return nil, err
	}
	reply, err := peer.DecodeReply(msg.Data)
	if err != nil {
		return nil, err
	}
	if reply.Refusal != nil {
		return nil, reply.Refusal
	}
	return reply, nil
}
