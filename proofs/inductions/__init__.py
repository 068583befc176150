"""Transition systems and their invariants. Time is in units of λ."""
