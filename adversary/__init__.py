"""Worst-case instances, bounded search, exact ratios, proofs of bounds and the lower-bound game."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
