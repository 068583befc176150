"""The best consistency of a deterministic algorithm, which the paper leaves open.

model        the policy `balanced`, on any number of servers
code         its Python code follows the model
moves        the potential under correct predictions, and the arithmetic of each move
consistency  the surpluses follow the optimum, and the moves add up to the consistency c
robustness   its robustness, and a family that approaches it
real_time    an adversary forces the consistency c
both_ends    the game on a grid, and both adversaries played against the policy
claims       what is claimed of the two ends
"""
