"""One model of inflation, wages, yields and returns, with priors learned from history."""
