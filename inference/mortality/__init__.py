"""The mortality models on real countries: their priors, backtests and robustness."""
