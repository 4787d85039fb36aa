"""Yearly rates as stationary time series: returns, unemployment, inflation and wages."""
