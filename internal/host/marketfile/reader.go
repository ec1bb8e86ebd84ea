package marketfile

import (
	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/values/yamlfile"
	"github.com/crosspool/crosspool/messages"
)

// reader adds a market's own kinds of value to those of any file.
type reader struct{ yamlfile.Reader }

// account reads an optional name.
func (r *reader) account(v yamlfile.Value) string {
	if !v.Given() {
		return ""
	}
	return yamlfile.Scalar(&r.Reader, v, "an account's name", messages.Name)
}

func (r *reader) amount(v yamlfile.Value) messages.Amount {
	amount := yamlfile.Number(&r.Reader, v, "an amount", messages.ParseAmount)
	if amount.Sign() < 0 {
		r.Fail(v, "must not be negative, and is %s", amount)
	}
	return amount
}

func (r *reader) ratio(v yamlfile.Value) amm.Ratio {
	return yamlfile.Number(&r.Reader, v, "a ratio such as 0.6, 60% or 3/5", amm.ParseRatio)
}
