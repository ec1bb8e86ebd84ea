package dashboard

import (
	"math/big"
	"strings"
	"time"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// readAmount leaves nil for a field that is absent.
func (q *question) readAmount(field string, into **messages.Amount) error {
	if !q.form.Has(field) {
		return nil
	}
	amount, err := messages.ParseAmount(strings.TrimSpace(q.form.Get(field)))
	if err != nil {
		return messages.ErrBadRequest.Errorf("%.80s: %v", field, err)
	}
	*into = &amount
	return nil
}

func (q *question) readAmounts() (messages.Amounts, error) {
	amounts := messages.Amounts{}
	for field := range q.form {
		if token, ok := strings.CutPrefix(field, "amount."); ok {
			var amount *messages.Amount
			if err := q.readAmount(field, &amount); err != nil {
				return nil, err
			}
			amounts[token] = *amount
		}
	}
	return amounts, nil
}

func (q *question) readTime(field string, into *time.Time) (err error) {
	if q.form.Has(field) && into.UnmarshalText([]byte(q.form.Get(field))) != nil {
		return messages.ErrBadRequest.Errorf("%s: is not a time", field)
	}
	return nil
}

// readSlippage takes a number of percent.
func (q *question) readSlippage() (amm.Ratio, error) {
	percent := strings.Trim(q.form.Get("slippage"), " %")
	if percent == "" {
		return messages.DefaultSlippage(), nil
	}
	slippage, err := amm.ParseRatio(percent + "%")
	if err != nil || slippage.Rat().Cmp(big.NewRat(1, 2)) > 0 {
		return slippage, messages.ErrBadRequest.Errorf("slippage: must be a number from 0 to 50, such as 0.5")
	}
	return slippage, nil
}
