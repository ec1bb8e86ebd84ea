package pricing

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/messages"
)

// Vector has an amount for each token of a pool, in order, and then one for its
// shares. Treating shares as one more token lets one rule cover both.
type Vector []messages.Amount

// Tokens returns the vector without its shares.
func (v Vector) Tokens() []messages.Amount { return v[:max(len(v)-1, 0)] }

// Shares returns the last amount, or 0 for a nil vector.
func (v Vector) Shares() messages.Amount {
	if len(v) == 0 {
		return messages.Amount{}
	}
	return v[len(v)-1]
}

// Add adds o to v in place.
func (v Vector) Add(o Vector) {
	for i := range o {
		if !o[i].IsZero() {
			v[i] = v[i].Add(o[i])
		}
	}
}

// Sub subtracts o from v in place.
func (v Vector) Sub(o Vector) {
	for i := range o {
		if !o[i].IsZero() {
			v[i] = v[i].Sub(o[i])
		}
	}
}

// Plus returns v + o as a new vector.
func (v Vector) Plus(o Vector) Vector {
	sum := slices.Clone(v)
	sum.Add(o)
	return sum
}

// Neg returns -v as a new vector.
func (v Vector) Neg() Vector {
	negated := make(Vector, len(v))
	negated.Sub(v)
	return negated
}

// Equal reports whether two vectors have the same length and amounts.
func (v Vector) Equal(o Vector) bool {
	return slices.EqualFunc(v, o, func(a, b messages.Amount) bool { return a.Cmp(b) == 0 })
}

// AllZero reports whether every amount is 0. Were it named IsZero, omitzero
// would store such a vector as an absent one.
func (v Vector) AllZero() bool {
	return !slices.ContainsFunc(v, func(a messages.Amount) bool { return !a.IsZero() })
}

// Cost returns what a change in the pool takes from the trader at place i: the
// tokens that the pool gains, or the shares that it loses.
func (v Vector) Cost(i int) messages.Amount {
	if i == len(v)-1 {
		return v[i].Neg()
	}
	return v[i]
}

// Gain returns what a change in the pool adds to the trader's holdings.
func (v Vector) Gain() Vector { return v.AppendGain(make(Vector, 0, len(v))) }

// AppendGain appends what Gain returns.
func (v Vector) AppendGain(out Vector) Vector {
	for i := range v {
		out = append(out, v.Cost(i).Neg())
	}
	return out
}

func (v Vector) decimals() (tokens []apd.Decimal, shares apd.Decimal) {
	tokens = make([]apd.Decimal, len(v)-1)
	for i := range tokens {
		tokens[i] = v[i].Decimal()
	}
	return tokens, v.Shares().Decimal()
}

// vectorOf takes decimals from amm, which promises that they are amounts.
func vectorOf(tokens []apd.Decimal, shares *apd.Decimal) Vector {
	v := make(Vector, len(tokens)+1)
	for i := range v {
		d := shares
		if i < len(tokens) {
			d = &tokens[i]
		}
		var err error
		if v[i], err = messages.AmountOf(d); err != nil {
			panic(fmt.Errorf("amm returned no amount: %w", err))
		}
	}
	return v
}

// MarshalBinary returns what AppendBinary appends.
func (v Vector) MarshalBinary() ([]byte, error) { return v.AppendBinary(make([]byte, 0, 32+4*len(v))) }

// AppendBinary appends each amount after its length in bytes; 0 has length 0.
func (v Vector) AppendBinary(out []byte) (_ []byte, err error) {
	for _, a := range v {
		at := len(out)
		if out = append(out, 0); a.IsZero() {
			continue
		}
		if out, err = a.AppendBinary(out); err != nil {
			return nil, err
		}
		out[at] = byte(len(out) - at - 1)
	}
	return out, nil
}

// UnmarshalBinary reads what MarshalBinary wrote.
func (v *Vector) UnmarshalBinary(data []byte) error {
	count := 0
	for at := 0; at != len(data); at += 1 + int(data[at]) {
		if count++; at+int(data[at]) >= len(data) {
			return errors.New("stored vector is cut short")
		}
	}
	*v = make(Vector, count)
	for i := range *v {
		size := int(data[0])
		if size > 0 {
			if err := (*v)[i].UnmarshalBinary(data[1 : 1+size]); err != nil {
				return err
			}
		}
		data = data[1+size:]
	}
	return nil
}

// Min returns the lower of two amounts.
func Min(a, b messages.Amount) messages.Amount {
	if a.Cmp(b) <= 0 {
		return a
	}
	return b
}

// Max returns the higher of two amounts.
func Max(a, b messages.Amount) messages.Amount {
	if a.Cmp(b) >= 0 {
		return a
	}
	return b
}
