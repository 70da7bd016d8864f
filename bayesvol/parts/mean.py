"""The description of a conditional mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from bayesvol.errors import BayesvolError, check_choice, check_count
from bayesvol.limits import check_size
from bayesvol.parts.dated import Breaks, as_breaks

type InMean = Literal["sd", "variance", "log"]

IN_MEAN = (None, "sd", "variance", "log")


@dataclass(frozen=True)
class Mean:
    """y_t = mu + sum phi_i y_(t-i) + sum theta_j e_(t-j) + other terms + in_mean g(h_t) + e_t.

    The likelihood conditions on the first `ar` observations, and presample shocks are 0.
    Regressors given as ``x=`` when fitting join the other terms, as ``x[name]``.

    Parameters
    ----------
    ar, ma
        The numbers of autoregressive and moving-average lags.
    constant
        Include `mu`.
    trend
        Include `trend` times t, where t is 1 at the first observation.
    seasonal
        Replace `mu` by one ``season[...]`` for each month, quarter or weekday of the index.
    in_mean : {None, "sd", "variance", "log"}
        g(h): the square root of the conditional variance, the variance, or its log.
    breaks
        Dates from which the mean shifts by ``shift[date]``.
    har
        Instead of `ar`: windows such as ``(1, 5, 22)``, over which the last values' means enter
        (Corsi 2009). ``phi[5]`` is the coefficient on the mean of the last five.
    """

    ar: int = 0
    ma: int = 0
    constant: bool = True
    trend: bool = False
    seasonal: bool = False
    in_mean: InMean | None = None
    breaks: Breaks = ()
    har: Sequence[int] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        for name in ("ar", "ma"):
            object.__setattr__(self, name, check_count(name, getattr(self, name)))
        windows = [check_count("har", each, 1) for each in np.ravel(self.har).tolist()]
        object.__setattr__(self, "har", tuple(sorted(set(windows))))
        if self.har and self.ar:
            raise BayesvolError("har= gives the mean its lags already. Leave out ar=.")
        check_size("lags", max(self.lags, self.ma))
        for name in ("constant", "trend", "seasonal"):
            check_choice(name, getattr(self, name), (True, False))
        check_choice("in_mean", self.in_mean, IN_MEAN)
        object.__setattr__(self, "breaks", as_breaks(self.breaks))

    @property
    def lags(self) -> int:
        """How far back the mean reads y."""
        return max(self.har, default=self.ar)

    def __str__(self) -> str:
        if self.har:
            core = f"HAR({', '.join(map(str, self.har))})" + f" and MA({self.ma})" * bool(self.ma)
        elif self.ma:
            core = f"ARMA({self.ar}, {self.ma})" if self.ar else f"MA({self.ma})"
        else:
            core = f"AR({self.ar})" if self.ar else "constant" if self.constant else "zero"
        terms = {
            "trend": self.trend,
            "seasons": self.seasonal,
            "shifts": self.breaks,
            f"{self.in_mean} term": self.in_mean,
        }
        present = ", ".join(name for name, used in terms.items() if used)
        return f"{core} mean" + (f" with {present}" if present else "")


def arma_terms(mean: Mean) -> int:
    """How many coefficients the mean has on past values and shocks."""
    return (len(mean.har) or mean.ar) + mean.ma
