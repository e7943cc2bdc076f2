"""The values of p that a robust study should cover after a fit."""

# The interval measures sampling error alone. Between the halves of public logs, p also moved by
# up to about this factor (docs/fitting.md).
_USUAL_DRIFT = 2.0


def suggested_p(p: float, *others: float) -> list[float]:
    """p, and an end on each side that allows for drift and takes in the other plausible values."""
    plausible = [value for value in (p / _USUAL_DRIFT, p * _USUAL_DRIFT, *others) if value > 0]
    ends = (min(plausible, default=0), p, max(plausible, default=0))
    return sorted({min(float(f"{value:.2g}"), 1.0) for value in ends if value > 0})
