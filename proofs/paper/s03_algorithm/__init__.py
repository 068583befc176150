"""Section 3: Algorithm 1.

model       the algorithm from one request to the next, which all later proofs are about
pseudocode  the algorithm as printed, Proposition 1, and that the model follows it
code        that the Python code follows the model
"""
