"""Life distributions fitted to exact, censored, binned or left-truncated data.

docs/methods/fits.md gives the methods.
"""
