"""Section 7: Algorithm 1 is (5+α)/3-consistent.

equations  the paper's own route: Proposition 8, Lemma 1, and Equations 5 to 10
cases      its end: Case A, Lemmas 2 and 3, and Cases 1 and 2 of Case B
theorem    the theorem by a direct induction, which shares no lemma about costs with that route
tight      the tight example
"""
