// Package amm is the arithmetic of weighted pools: swaps, deposits and
// withdrawals of any mix of tokens, prices and fees. It does no I/O.
//
// A pool has reserves B, weights w that sum to 1, a share supply P and a fee φ.
// If an operation multiplies each reserve by r and the supply by g, the pool
// accepts it when
//
//	∏ (r − φ·max(0, r − g))^w ≥ g
//
// and every method of [Pool] solves this rule for its unknown.
//
// Amounts have at most 18 decimal places and are below 10^18. A computed amount
// is the true real value rounded toward the pool: what the pool receives or
// burns rounds up, what it pays or mints rounds down, and an exact value stays
// exact. Results are the same on every platform. Any exponent is accepted, and
// -18, which results have, is the fastest.
package amm
