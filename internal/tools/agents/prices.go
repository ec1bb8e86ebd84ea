package agents

import (
	"hash/fnv"
	"math"
	"math/rand/v2"
	"time"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// wave is a swing in the logarithm of a price.
type wave struct {
	height float64
	period time.Duration
}

// A token's fair price swings alike in every pool, so that there is something to
// see over minutes, hours and a day. The local swing, which differs by pool, is
// wider than two fees, and so gives the arbitrageur work.
var (
	tokenWaves = []wave{{0.006, 4 * time.Minute}, {0.012, 25 * time.Minute}, {0.02, 3 * time.Hour}, {0.04, 24 * time.Hour}}
	localWaves = []wave{{0.006, 7 * time.Minute}}
)

// fairPrice depends on the clock alone, so a restart changes nothing.
func fairPrice(pool string, g *good, now time.Time) float64 {
	return g.base * math.Exp(swing(g.token, tokenWaves, now)+swing(pool+" "+g.token, localWaves, now))
}

// swing adds up waves, each with a phase and a stretch that follow from the name.
func swing(name string, waves []wave, now time.Time) (sum float64) {
	hash := fnv.New64a()
	hash.Write([]byte(name))
	own := rand.New(rand.NewPCG(hash.Sum64(), 0))
	for _, w := range waves {
		period := w.period.Seconds() * (0.7 + 0.6*own.Float64())
		sum += w.height * math.Sin(2*math.Pi*(float64(now.Unix())/period+own.Float64()))
	}
	return sum
}

// depth is how much of a token must be traded for money to move the logarithm of
// its price by one, at the margin. Both reserves move, in the ratio of the weights.
func depth(state *messages.State, token messages.TokenState) float64 {
	money, _ := state.Token(state.Quote)
	return token.Reserve.Float64() / (1 + floatOf(token.Weight)/floatOf(money.Weight))
}

func floatOf(r amm.Ratio) float64 {
	f, _ := r.Rat().Float64()
	return f
}
