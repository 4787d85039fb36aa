"""Salary classes as a Markov or semi-Markov chain: D'Amico, Lika and Petroni (2019)."""
