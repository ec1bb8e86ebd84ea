# The pool of the paper's appendix A, which sections 4.4 and 5.5 use too. It has
# no fee. ann owns every share, and has the funds for each of the examples.

tokens:
  WBTC: {issuer: bank}
  WETH: {issuer: bank}
  USDC: {issuer: bank}

pools:
  demo:
    tokens:
      - {token: WBTC, weight: 0.6, reserve: 10}
      - {token: WETH, weight: 0.3, reserve: 100}
      - {token: USDC, weight: 0.1, reserve: 10000}
    shares: {ann: 1000}
    balances:
      ann: {WBTC: 100, WETH: 1000, USDC: 100000}
