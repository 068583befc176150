"""The paper, section by section. Each claim stands beside its proof.

    s02_problem         strategies, their costs, and the scaling by λ
    s03_algorithm       Algorithm 1, Proposition 1
    s04_preliminaries   Propositions 2 to 6
    s05_division        partitions, Cases A and B
    s06_robustness      Equations 1 to 4, Proposition 7, the ratio 1 + 1/α
    s07_consistency     Proposition 8, Lemmas 1 to 3, Equations 5 to 10, the ratio (5+α)/3
    s08_mispredictions  M1 to M3, Equation 11, OPTL, the adapted algorithm
    s09_lower_bound     K1a to K2, Observations 1 to 3, Cases 1 to 3, the bound 3/2
    s10_experiments     the warm-up
    s11_remarks         the counterexample to Wang et al.

A long section is a package, whose `__init__` says which file has what. `families` proves the tight
examples of sections 6, 7 and 11.
"""
