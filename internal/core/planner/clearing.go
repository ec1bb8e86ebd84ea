package planner

import (
	"math"
	"slices"
)

const (
	// maxExchangeWork is some tens of milliseconds. Past it, the search takes
	// short cuts, and one solve may do no more than maxSolveWork.
	maxExchangeWork, maxSolveWork = 8_000_000, 2_000_000
	// maxSteps bounds one solve. A plain market takes about ten.
	maxSteps = 200
	// cleared is the excess, as a part of a token's turnover, that counts as none.
	cleared = finest / 100
	// longest is the most that one step changes the logarithm of a price.
	longest = 8.0
)

// solve moves the prices by Newton's method until supply meets demand, and
// leaves each pool with its trade at those prices.
func (x *exchange) solve() {
	x.trade(x.prices)
	limit := x.work + maxSolveWork
	for range maxSteps {
		if x.isCleared() || x.work > limit {
			return
		}
		moved := x.advance(x.direction())
		if moved < 1e-15 {
			return
		}
	}
}

func (x *exchange) isCleared() bool {
	gain, _ := x.gain()
	depths := x.depths()
	for i := gained + 1; i < len(x.excess); i++ {
		// The last digit of a price is worth its part of the depth. A token that
		// nobody will pay for has no price at which its excess ends.
		met := math.Abs(x.excess[i]) <= cleared*x.turnover[i]+1e-15*depths[i]
		worthless := x.excess[i] > 0 && x.turnover[i] < finest*gain
		if !met && !worthless {
			return false
		}
	}
	return true
}

// depths returns how each token's excess grows with the logarithm of its price.
func (x *exchange) depths() []float64 {
	depths := make([]float64, len(x.prices))
	for _, b := range x.books {
		for _, s := range b.stocks {
			depths[s.index] += b.depth(s)
		}
	}
	return depths
}

// direction returns the change in the prices that would clear every excess if
// the depths stayed as they are, by conjugate gradients. Each token's own depth
// counts as greater by its excess, which keeps the step short where no pool resists.
func (x *exchange) direction() []float64 {
	n, diagonal := len(x.prices), x.depths()
	step, residual, scaled, search, damping := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i := gained + 1; i < n; i++ {
		residual[i] = -x.excess[i]
		damping[i] = math.Abs(x.excess[i]) + 1e-13*diagonal[i]
		diagonal[i] += damping[i]
	}
	books := x.trading()
	var first, previous float64
	for round := range min(2*n+10, 60) {
		for i := gained + 1; i < n; i++ {
			if diagonal[i] > 0 {
				scaled[i] = residual[i] / diagonal[i]
			}
		}
		size := dot(residual, scaled)
		if round == 0 {
			first, previous = size, size
		}
		if !(size > 1e-8*first) {
			break
		}
		for i := range search {
			search[i] = scaled[i] + size/previous*search[i]
		}
		response := x.response(books, search, damping)
		length := size / dot(search, response)
		if !(length > 0 && length < math.Inf(1)) {
			break
		}
		for i := gained + 1; i < n; i++ {
			step[i] += length * search[i]
			residual[i] -= length * response[i]
		}
		previous = size
	}
	return step
}

// response returns how the excesses change with a small change in the prices.
// A pool's level follows the mean change in its elastic reserves' prices.
func (x *exchange) response(books []*book, change, damping []float64) []float64 {
	response := make([]float64, len(change))
	for i := range response {
		response[i] = damping[i] * change[i]
	}
	for _, b := range books {
		mean := 0.0
		for _, s := range b.stocks {
			if s.isElastic() {
				mean += s.weight / b.elastic * change[s.index]
			}
		}
		for _, s := range b.stocks {
			if s.isElastic() {
				response[s.index] += b.scale * s.weight * (change[s.index] - mean)
			}
		}
		x.work += 2 * len(b.stocks)
	}
	x.work += 2 * len(change)
	return response
}

// advance moves the prices in a direction, about as far as the sum of profits
// falls, and returns the largest change. Its slope is the excess along the direction.
func (x *exchange) advance(direction []float64) float64 {
	start, largest := slices.Clone(x.prices), max(slices.Max(direction), -slices.Min(direction))
	steepest := dot(x.excess, direction)
	if !(steepest < 0) {
		return 0
	}
	farthest := longest / largest
	near, far, length := 0.0, math.Inf(1), min(1, farthest)
	nearSlope, farSlope := steepest, 0.0
	for try := 0; ; try++ {
		for i := range x.prices {
			x.prices[i] = start[i] + length*direction[i]
		}
		x.trade(x.prices)
		slope := dot(x.excess, direction)
		if slope <= 0 {
			near, nearSlope = length, slope
		} else {
			far, farSlope = length, slope
		}
		if math.Abs(slope) <= -steepest/4 || near == farthest || try == maxLevels {
			return length * largest
		}
		switch {
		case math.IsInf(far, 1):
			length = min(2*length, farthest)
		case try%2 == 0:
			length = near + (far-near)*nearSlope/(nearSlope-farSlope)
		default:
			length = (near + far) / 2
		}
	}
}

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}
