"""Diagrams and plots. `draw` is the public part; Matplotlib is loaded on first use."""

from replication.drawing.picture import Picture, draw

__all__ = ["Picture", "draw"]
