"""Tests, scores and break dating on plain arrays. Only `bai_perron` and its result are public."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
