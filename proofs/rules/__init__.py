"""The rules of proof, which know nothing of the paper's results.

A `Claim` has one of five kinds of evidence:

    smt.Proof            Z3 proves the obligations of some arguments
    algebra.Algebra      SymPy confirms identities
    certified.Certified  a search finds a certificate, and the checker accepts it
    search.Searched      a counterexample is replayed, or there is none up to some size
    samples.Tested       it holds on a grid and a sample, which is no proof

An argument is mostly an `Induction` over a `Machine`, or a `Derivation` from other claims.
"""
