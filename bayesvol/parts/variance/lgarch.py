"""LGARCH."""

from bayesvol.parts.variance.aparch import APARCH


class LGARCH(APARCH):
    """h_t = omega + sum alpha_i (abs(e) - gamma_i e)_(t-i)^2 + sum beta_j h_(t-j).

    Leveraged GARCH (Ho, Tsui and Zhang 2007): `APARCH` with delta = 2, and the same arguments.
    """

    power, rough = 2.0, False
