"""Indicators, quantiles and probabilities of the projected paths."""
