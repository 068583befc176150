"""The model, the policies, the exact engine and the offline optimum."""

from replication.lazy import lazy_exports

__all__, __getattr__ = lazy_exports(
    __name__,
    {
        "analysis.allocation": "allocate mispredictions",
        "errors": "InputError LimitReached PolicyError ReplicheckError UnsupportedPolicy",
        "analysis.expectation": "expected_cost",
        "model": "Instance",
        "offline": "optimal_schedule optimum",
        "policies": "Adaptive Anchored ByRate Conventional FixedTTL Forgiving Predictive "
        "Randomized Wang Wary",
        "policy": "Arrival Expiring Policy System",
        "schedule": "validate",
        "simulation": "Run Simulation simulate",
    },
)
