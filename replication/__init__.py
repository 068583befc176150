"""The model, the policies, the exact engine and the offline optimum."""

from replication.lazy import lazy_exports

__all__, __getattr__ = lazy_exports(
    __name__,
    {
        "allocation": "allocate mispredictions",
        "errors": "InputError LimitReached PolicyError ReplicheckError UnsupportedPolicy",
        "expectation": "expected_cost",
        "model": "Instance",
        "offline": "optimal_schedule optimum",
        "policies": "Adaptive Anchored ByRate Conventional FixedTTL Predictive Randomized "
        "Wang Wary",
        "policy": "Arrival Expiring Policy System",
        "schedule": "validate",
        "simulation": "Run Simulation simulate",
    },
)
