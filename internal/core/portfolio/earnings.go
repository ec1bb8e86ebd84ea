package portfolio

import (
	"fmt"
	"math/big"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// Earnings is how an account has done as an owner of one pool, since its first share.
type Earnings struct {
	Pool string `json:"pool"`
	// Seq is the pool's when the account had these Shares.
	Seq    uint64          `json:"seq"`
	Shares messages.Amount `json:"shares"`
	// Fees is the shares' part of every fee. It is in Worth, or was withdrawn.
	Fees map[string]messages.Figure `json:"fees"`
	// PutIn is the tokens given for shares, less those that shares brought back.
	PutIn map[string]messages.Figure `json:"put_in"`

	// The values are in the token Quote, at the pool's prices after PricedAt. That is
	// Seq, unless the pool has no reserves left.
	Quote     string          `json:"quote"`
	PricedAt  uint64          `json:"priced_at"`
	FeesValue messages.Figure `json:"fees_value"`
	// Worth is the value of Shares, and IfHeld that of PutIn. Result is Worth less
	// IfHeld, and so includes the fees.
	Worth  messages.Figure `json:"worth"`
	IfHeld messages.Figure `json:"if_held"`
	Result messages.Figure `json:"result"`
}

// Ownership is the story of an account's shares in one pool.
type Ownership struct {
	// Seq is the pool's when the account had these Shares, free and held.
	Seq    uint64
	Shares messages.Amount

	changes []shareChange
}

type shareChange struct {
	seq    uint64
	shares messages.Amount
	// paid is nil for a transfer, which has no price of its own.
	paid messages.Amounts
}

// Add takes the account's receipts up to Seq, oldest first.
func (o *Ownership) Add(r *messages.Receipt, account string) {
	change := shareChange{seq: r.Seq, shares: r.Change(account).Shares}
	if change.shares.IsZero() {
		return
	}
	if r.Op != messages.OpTransfer {
		change.paid = r.Amounts
	}
	o.changes = append(o.changes, change)
}

// Seqs lists the moments that Earnings needs: the pool's start, the one before each
// change, and Seq. It is empty if the account never had a share.
func (o *Ownership) Seqs() []uint64 {
	if len(o.changes) == 0 && o.Shares.IsZero() {
		return nil
	}
	seqs := []uint64{0}
	for _, change := range o.changes {
		seqs = append(seqs, change.seq-1)
	}
	return slices.Compact(append(seqs, o.Seq))
}

// Earnings takes the pool's moments at Seqs, and its state for the weights. Shares
// from the market file or a transfer count as the tokens that they stood for then.
func (o *Ownership) Earnings(state *messages.State, moments []messages.Moment) (*Earnings, error) {
	if !slices.EqualFunc(moments, o.Seqs(), func(m messages.Moment, seq uint64) bool { return m.Seq == seq }) || len(moments) == 0 {
		return nil, fmt.Errorf("pool %s gave its reserves at other moments than were asked for", state.Pool)
	}
	shares := o.Shares
	for _, change := range o.changes {
		shares = shares.Sub(change.shares)
	}
	fees, putIn, changes := sums{}, sums{}, o.changes
	putIn.addAll(moments[0].Reserves, partOf(&moments[0], shares))
	priced := &moments[0]
	for i := 1; i < len(moments); i++ {
		before, after := &moments[i-1], &moments[i]
		// A fee goes to the shares that there are after its trade.
		if len(changes) > 0 && changes[0].seq == before.Seq+1 {
			changes[0].addTo(putIn, before)
			shares, changes = shares.Add(changes[0].shares), changes[1:]
		}
		for token, perShare := range after.FeesPerShare {
			grown := new(big.Rat).Sub(ratOf(perShare), ratOf(before.FeesPerShare[token]))
			fees.add(token, times(grown, rat(shares)))
		}
		if !after.Shares.IsZero() {
			priced = after
		}
	}
	now, position := &moments[len(moments)-1], sums{}
	position.addAll(now.Reserves, partOf(now, o.Shares))
	worth, ifHeld := position.value(state, priced), putIn.value(state, priced)
	return &Earnings{
		Pool: state.Pool, Seq: o.Seq, Shares: o.Shares, Fees: fees.figures(), PutIn: putIn.figures(),
		Quote: state.Quote, PricedAt: priced.Seq, FeesValue: figure(fees.value(state, priced)),
		Worth: figure(worth), IfHeld: figure(ifHeld), Result: figure(new(big.Rat).Sub(worth, ifHeld)),
	}, nil
}

func (c *shareChange) addTo(putIn sums, before *messages.Moment) {
	if c.paid != nil {
		putIn.addAll(c.paid, rat(one))
		return
	}
	// Rounding keeps the sum's denominator from growing with every transfer.
	for token, reserve := range before.Reserves {
		putIn.add(token, ratOf(figure(times(rat(reserve), partOf(before, c.shares)))))
	}
}

// partOf returns the part of a pool that some shares are.
func partOf(m *messages.Moment, shares messages.Amount) *big.Rat {
	if m.Shares.IsZero() {
		return new(big.Rat)
	}
	return ratio(shares, m.Shares)
}

// value is at the prices of a moment.
func (s sums) value(state *messages.State, at *messages.Moment) *big.Rat {
	then := func(name string) messages.TokenState {
		token, _ := state.Token(name)
		token.Reserve = at.Reserves[name]
		return token
	}
	total := new(big.Rat)
	for token, amount := range s {
		if price := priceOf(then(token), then(state.Quote)); price != nil {
			total.Add(total, times(amount, price))
		}
	}
	return total
}

// ratOf is 0 for a figure that is absent.
func ratOf(f messages.Figure) *big.Rat {
	if r, ok := new(big.Rat).SetString(string(f)); ok {
		return r
	}
	return new(big.Rat)
}

// Takings is what a calendar has paid its owner, over the days that it keeps.
type Takings struct {
	Calendar string          `json:"calendar"`
	Money    string          `json:"money"`
	Takings  messages.Figure `json:"takings"`
}

// TakingsOf adds up a calendar's days.
func TakingsOf(state *messages.State, days []messages.DayTakings) Takings {
	sum := new(big.Rat)
	for _, day := range days {
		sum.Add(sum, rat(day.Takings))
	}
	return Takings{Calendar: state.Pool, Money: state.Calendar.Money, Takings: figure(sum)}
}
