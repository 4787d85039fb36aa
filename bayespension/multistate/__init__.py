"""Semi-Markov algebra: arrays in, arrays out, vectorised over any leading axes.

A chain is its `hazards`, shaped (..., state, duration, next state): the probability of each state
a year later, for someone who has been seen in `state` at 1, 2, … year-ends running. The entry for
the same state is the probability of staying, and the last duration holds for all longer ones. A
Markov chain has one duration. Backward time v, in D'Amico et al. (2019), is duration − 1.
"""
