"""What the rest of the family reads of a model of several series."""

from typing import Literal

from bayesvol.families.margins.description import MarginModel

type Correlation = Literal["constant", "dcc", "adcc", "cdcc"]
type Spillovers = Literal["none", "shocks", "full"]


class JointModel(MarginModel):
    """`Multivariate` and `BEKK` explain these. A model without such a field has the value here."""

    cross_lags: bool
    correlation: Correlation | None = None
    copula: Literal["t"] | None = None
    spillovers: Spillovers = "none"
    cross_asymmetry: bool = False
    diagonal: bool = False
