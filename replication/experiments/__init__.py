"""The paper's experiments, on any trace."""

from replication.experiments.sweeping import IncompleteSweep, Sweep, sweep

__all__ = ["IncompleteSweep", "Sweep", "sweep"]
