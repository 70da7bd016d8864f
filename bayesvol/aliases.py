"""Names for types that many layers share.

The first two are the package's untyped edges: what users pass in, and what PyTensor builds.
"""

import datetime
import os
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

type Data = Any  # From a user, not yet checked: a list, an array, or any library's table.
type Tensor = Any  # A PyTensor variable, or a number or an array that stands in for one.

type Numbers = float | np.ndarray
type Dated = pd.Series | pd.DataFrame  # Of one series, or with a column for each of several.
type Date = str | int | datetime.date | np.datetime64 | pd.Period
type Label = Hashable  # A user's name for a series or a model.
type FilePath = str | os.PathLike[str]

type Missing = Literal["raise", "drop", "skip"]
type Dist = Literal["normal", "t", "skew-t", "ged"]
type Constraints = Literal["stationary", "positive", "none"]
type Start = Literal["sample", "unconditional"] | float
