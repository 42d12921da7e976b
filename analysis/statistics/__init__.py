"""Statistics of routes over time: confidence intervals, churn, and paired comparisons of two series."""
