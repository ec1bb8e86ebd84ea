package messages

import "github.com/crosspool/crosspool/internal/values/jsonscan"

// scanSwap reads a swap in exactly the form that the Go client writes, several
// times as fast as the JSON package. For any other body it reports false and
// leaves the operation alone.
func (o *Operation) scanSwap(body []byte) bool {
	const longest = 512
	if len(body) > longest {
		return false
	}
	s := jsonscan.New(string(body))
	id, sell, buy := s.Text(`{"id":"`), s.Text(`,"op":"swap","sell":"`), s.Text(`,"buy":"`)
	amount := func(after string) *Amount {
		if !s.Skip(after) {
			return nil
		}
		a, problem := parseAmount(s.Text(""))
		s.Require(problem == "")
		return &a
	}
	in, out, least, most := amount(`,"amount_in":"`), amount(`,"amount_out":"`), amount(`,"min_out":"`), amount(`,"max_in":"`)
	if !s.EndsWith("}") {
		return false
	}
	*o = Operation{ID: id, Op: OpSwap, Sell: sell, Buy: buy, AmountIn: in, AmountOut: out, MinOut: least, MaxIn: most}
	return true
}
