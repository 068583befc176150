"""From a name and some parameters to a policy."""
