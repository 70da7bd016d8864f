"""TGARCH."""

from bayesvol.parts.variance.aparch import APARCH


class TGARCH(APARCH):
    """s_t = omega + sum alpha_i (abs(e) - gamma_i e)_(t-i) + sum beta_j s_(t-j), with s = sqrt(h).

    Threshold GARCH (Zakoian 1994): `APARCH` with delta = 1, and the same arguments.
    """

    power = 1.0
