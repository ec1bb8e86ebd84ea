package marketfile

import (
	"github.com/crosspool/crosspool/internal/values/yamlfile"
	"github.com/crosspool/crosspool/messages"
)

func (r *reader) calendar(name string, v yamlfile.Value, tokens map[string]token) messages.Genesis {
	f := r.Fields(v, "owner", "meter", "unit", "money", "slot", "horizon", "zone", "lot", "capacity", "price", "rules", "cancel_fee", "balances")
	terms := &messages.CalendarTerms{
		Owner:    yamlfile.Scalar(&r.Reader, f.Get("owner"), "an account's name", messages.Name),
		Meter:    r.account(f.Get("meter")),
		Unit:     r.Text(f.Get("unit")),
		Money:    yamlfile.Scalar(&r.Reader, f.Get("money"), "a token's symbol", messages.TokenName),
		Slot:     r.duration(f.Get("slot")),
		Horizon:  r.duration(f.Get("horizon")),
		Zone:     r.Text(f.Get("zone")),
		Capacity: r.amount(f.Get("capacity")),
		Price:    r.priceRange(f.Get("price")),
		Rules:    r.rules(f.Get("rules")),
	}
	if at := f.Get("lot"); !at.Absent {
		if terms.Lot = r.amount(at); terms.Lot.IsZero() {
			r.Fail(at, "must be above 0")
		}
	}
	if at := f.Get("cancel_fee"); !at.Absent {
		terms.CancelFee = r.ratio(at)
	}
	money := listing{GenesisToken: messages.GenesisToken{Token: terms.Money}, at: f, unit: yamlfile.Value{Absent: true}}
	r.describe(&money, tokens)
	g := messages.Genesis{Pool: name, Calendar: terms, Tokens: []messages.GenesisToken{money.GenesisToken}}
	g.Balances = r.balances(f.Get("balances"), g.Tokens)
	r.normalize(&g, v, []listing{money})
	return g
}

// duration reads an optional field.
func (r *reader) duration(v yamlfile.Value) messages.Duration {
	if v.Absent {
		return 0
	}
	return yamlfile.Scalar(&r.Reader, v, "a length of time such as 15m or 7d", messages.ParseDuration)
}

func (r *reader) priceRange(v yamlfile.Value) messages.PriceRange {
	f := r.Fields(v, "empty", "full")
	return messages.PriceRange{Empty: r.amount(f.Get("empty")), Full: r.amount(f.Get("full"))}
}

func (r *reader) rules(v yamlfile.Value) (rules []messages.CalendarRule) {
	if !v.Given() {
		return nil
	}
	for _, item := range r.List(v, "a list of rules") {
		f := r.Fields(item, "days", "from", "to", "capacity", "price")
		rule := messages.CalendarRule{
			Days: r.Texts(f.Get("days"), "a list of days such as [mon, tue]"),
			From: r.Text(f.Get("from")),
			To:   r.Text(f.Get("to")),
		}
		if at := f.Get("capacity"); !at.Absent {
			rule.Capacity = new(r.amount(at))
		}
		if at := f.Get("price"); !at.Absent {
			rule.Price = new(r.priceRange(at))
		}
		rules = append(rules, rule)
	}
	return rules
}
