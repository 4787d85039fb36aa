"""The joint economy against 150 years of history: its priors, and its backtests."""
