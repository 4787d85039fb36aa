"""Sampling, diagnostics and stored fits."""
