"""The paper's experiments, on any trace."""
