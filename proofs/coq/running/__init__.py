"""The text of Spec.v, run over the rationals against the Python code."""
