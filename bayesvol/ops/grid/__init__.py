"""Sum a latent log variance out of a likelihood, with a filter on an even grid. It knows no model.

The state x is in units of its own innovation: x' = phi x + lean z + N(0, 1). A period's value is
u = exp(unit x / 2) z, where z has any density. The grid moves with the filter's mass, and is
widened or refined wherever the data call for that.
"""

from bayesvol.ops.grid.filter import Chain, GridFilter

__all__ = ["Chain", "GridFilter"]
