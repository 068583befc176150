"""Every claim, by id: the paper's main results first, then its other claims, and then ours."""

from proofs import beyond
from proofs.paper import s02_problem, s10_experiments, s11_remarks
from proofs.paper.s03_algorithm import code, pseudocode
from proofs.paper.s04_preliminaries import allocation, normal, optimal, recurrence
from proofs.paper.s05_division import cover, partitions
from proofs.paper.s06_robustness import steps
from proofs.paper.s06_robustness import theorem as robustness
from proofs.paper.s06_robustness import tight as tight_robustness
from proofs.paper.s07_consistency import cases, equations
from proofs.paper.s07_consistency import theorem as consistency
from proofs.paper.s07_consistency import tight as tight_consistency
from proofs.paper.s08_mispredictions import adapted, bound, ledger, one_wrong, overrides
from proofs.paper.s09_lower_bound import adversary, subsequences
from proofs.rules.claim import Claim

HEADLINES = {
    robustness.ROBUSTNESS: "ratio ≤ 1+1/α",
    consistency.CONSISTENCY: "ratio ≤ (5+α)/3",
    tight_robustness.ROBUSTNESS_TIGHT: "1+1/α is tight",
    tight_consistency.CONSISTENCY_TIGHT: "(5+α)/3 is tight",
    bound.MISPREDICTION_BOUND_AS_STATED: "λ|M2| + (2-α)λ|M3|",
    adapted.ADAPTIVE_ROBUSTNESS: "2+β (our r0 rule)",
    overrides.ADAPTIVE_CONSISTENCY: "(5+α)/3+c if β>0",
    subsequences.LOWER_BOUND: "consistency ≥ 3/2",
    s11_remarks.WANG_COUNTEREXAMPLE: "ratio ≥ 5/2",
}
"""The paper's main results, each with its gist."""
_MODULES = (
    s02_problem,
    *(pseudocode, code),
    *(allocation, recurrence, normal, optimal),
    *(cover, partitions),
    *(steps, robustness, tight_robustness),
    *(equations, cases, consistency, tight_consistency),
    *(one_wrong, bound, ledger, adapted, overrides),
    *(adversary, subsequences),
    s10_experiments,
    s11_remarks,
    *beyond.MODULES,
)
_ALL = [value for part in _MODULES for value in vars(part).values() if isinstance(value, Claim)]
CATALOGUE = {claim.id: claim for claim in (*HEADLINES, *_ALL)}
