"""Section 6: Algorithm 1 is (1 + 1/α)-robust.

steps    the paper's own route: Equations 1 to 4, Proposition 7, and Cases A and B
theorem  the theorem by a direct induction, which shares no lemma about costs with that route
tight    the tight example
"""
