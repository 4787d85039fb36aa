"""Liabilities on a stated basis, and present values of projected cash flows."""
