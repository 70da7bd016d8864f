"""Bayesian volatility and regime models.

The public names are listed in `__init__.pyi`. Each loads when first used, so importing is quick.
"""

import importlib

import lazy_loader

from bayesvol import saving, startup

__version__ = "0.1.0"
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__getattr__ = startup.importing()(_load)
saving.writer = lambda *given: importlib.import_module("bayesvol.storage").write(*given)
startup.provide_cache()
