"""Section 8: what wrong predictions cost, and the adapted algorithm.

one_wrong   the cases M1, M2 and M3, for one wrong prediction
bound       the bound λ|M2| + (2-α)λ|M3| for all of them, and Equation 11
ledger      what any schedule pays, and OPTL
adapted     the adapted algorithm, and its robustness
overrides   its consistency, and the erratum
"""
