"""The valuation's settings, and present values of projected cash flows."""
