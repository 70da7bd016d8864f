"""The description of a conditional mean."""

from dataclasses import dataclass
from typing import Literal

from bayesvol.errors import check_choice, check_count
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
    """

    ar: int = 0
    ma: int = 0
    constant: bool = True
    trend: bool = False
    seasonal: bool = False
    in_mean: InMean | None = None
    breaks: Breaks = ()

    def __post_init__(self) -> None:
        for name in ("ar", "ma"):
            object.__setattr__(self, name, check_count(name, getattr(self, name)))
        check_size("lags", max(self.ar, self.ma))
        for name in ("constant", "trend", "seasonal"):
            check_choice(name, getattr(self, name), (True, False))
        check_choice("in_mean", self.in_mean, IN_MEAN)
        object.__setattr__(self, "breaks", as_breaks(self.breaks))

    def __str__(self) -> str:
        if self.ma:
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
