package marketfile

import (
	"github.com/crosspool/crosspool/messages"
)

func (r *reader) calendar(name string, v value, tokens map[string]token) messages.Genesis {
	f := r.fields(v, "owner", "meter", "unit", "money", "slot", "horizon", "zone", "lot", "capacity", "price", "rules", "cancel_fee", "balances")
	terms := &messages.CalendarTerms{
		Owner:    scalar(r, f.get("owner"), "an account's name", messages.Name),
		Meter:    r.account(f.get("meter")),
		Unit:     r.text(f.get("unit")),
		Money:    scalar(r, f.get("money"), "a token's symbol", messages.TokenName),
		Slot:     r.duration(f.get("slot")),
		Horizon:  r.duration(f.get("horizon")),
		Zone:     r.text(f.get("zone")),
		Capacity: r.amount(f.get("capacity")),
		Price:    r.priceRange(f.get("price")),
		Rules:    r.rules(f.get("rules")),
	}
	if at := f.get("lot"); !at.absent {
		if terms.Lot = r.amount(at); terms.Lot.IsZero() {
			r.fail(at, "must be above 0")
		}
	}
	if at := f.get("cancel_fee"); !at.absent {
		terms.CancelFee = r.ratio(at)
	}
	money := listing{GenesisToken: messages.GenesisToken{Token: terms.Money}, at: f, unit: value{absent: true}}
	r.describe(&money, tokens)
	g := messages.Genesis{Pool: name, Calendar: terms, Tokens: []messages.GenesisToken{money.GenesisToken}}
	g.Balances = r.balances(f.get("balances"), g.Tokens)
	r.normalize(&g, v, []listing{money})
	return g
}

// duration reads an optional field.
func (r *reader) duration(v value) messages.Duration {
	if v.absent {
		return 0
	}
	return scalar(r, v, "a length of time such as 15m or 7d", messages.ParseDuration)
}

func (r *reader) priceRange(v value) messages.PriceRange {
	f := r.fields(v, "empty", "full")
	return messages.PriceRange{Empty: r.amount(f.get("empty")), Full: r.amount(f.get("full"))}
}

func (r *reader) rules(v value) (rules []messages.CalendarRule) {
	if !v.given() {
		return nil
	}
	for _, item := range r.list(v, "a list of rules") {
		f := r.fields(item, "days", "from", "to", "capacity", "price")
		rule := messages.CalendarRule{
			Days: r.texts(f.get("days"), "a list of days such as [mon, tue]"),
			From: r.text(f.get("from")),
			To:   r.text(f.get("to")),
		}
		if at := f.get("capacity"); !at.absent {
			rule.Capacity = new(r.amount(at))
		}
		if at := f.get("price"); !at.absent {
			rule.Price = new(r.priceRange(at))
		}
		rules = append(rules, rule)
	}
	return rules
}
