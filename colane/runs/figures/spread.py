"""The percentiles by which a summary describes many values."""

import numpy as np
from numpy.typing import ArrayLike

PERCENTILES = {"min": 0, "median": 50, "p99": 99, "max": 100}


def spread(values: ArrayLike, *names: str) -> dict[str, float] | None:
    """Those of `min`, `median`, `p99` and `max` that are named, or all. None without a value."""
    if not np.size(values):
        return None
    names = names or tuple(PERCENTILES)
    figures = np.percentile(np.asarray(values), [PERCENTILES[name] for name in names])
    return dict(zip(names, figures.round(3).tolist(), strict=True))
