"""The true variance of each estimator, by the ω-pair method (Fioshin 2005, equations 4 and 5).

An estimate is a mean of the system's values on picks of observations, so its variance is the
covariance of two such values chosen at random. The two are alike only through the observations that
they happen to share, and ω names those. A stage is a node whose values an estimator keeps as a
sample of its own.
"""
