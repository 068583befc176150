"""Section 9: no deterministic algorithm has a consistency below 3/2.

adversary     the requests K1a, K1b, K1c and K2, and Observations 1 to 3
subsequences  Cases 1 to 3 of Appendix I, and the theorem
"""
