"""The best consistency of a deterministic algorithm, which the paper leaves open.

upper      the policy `Balanced` has the consistency c
real_time  an adversary forces the consistency c
both_ends  the game on a grid, and both adversaries played against the policy
claims     what is claimed of them
"""
