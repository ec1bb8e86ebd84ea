package amm

// DepositFee names the way a pool charges its fee on deposits and withdrawals.
type DepositFee string

// The fee models. The empty string means DepositFeeExact.
const (
	DepositFeeExact      DepositFee = "exact"
	DepositFeeBalancerV2 DepositFee = "balancer-v2"
)
