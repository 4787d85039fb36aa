"""Membership models and the fund ledger, driven by labelled paths."""
