"""The modified subgradient algorithm based on feasible values."""
