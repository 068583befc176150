"""Section 4: the cost of each request, and the shape of an optimal strategy.

allocation  section 4.1: the four types of request, and Proposition 2
recurrence  the optimum as a recurrence, which no strategy beats
normal      the recurrence's own strategy, which attains it
optimal     section 4.2: Propositions 3 to 6 hold of that strategy
"""
