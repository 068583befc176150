"""`wary`: Algorithm 1's consistency, with a better robustness.

The idea is the paper's. Its section 8 mentions resetting α to 1 at the first misprediction, and
gives no bound for that. `wary` does so for each server apart, and only after a wrong `beyond`.

    consistency  the model, that the code follows it, and that it is Algorithm 1 if all is correct
    robustness   the robustness (3+α)/(1+α), and that it is tight
"""
