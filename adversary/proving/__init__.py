"""`prove`: a bound on a policy for every value of its parameter."""
