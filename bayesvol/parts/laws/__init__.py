"""Laws of the standardised shocks."""

from bayesvol.parts.laws.base import Law
from bayesvol.parts.laws.ged import GED
from bayesvol.parts.laws.normal import Normal
from bayesvol.parts.laws.skewed import SkewedT
from bayesvol.parts.laws.student import StudentT

LAWS: dict[str, Law] = {law.name: law for law in (Normal(), StudentT(), SkewedT(), GED())}

__all__ = ["LAWS", "Law"]
