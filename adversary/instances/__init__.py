"""The paper's worst cases: the tight families, and the K1/K2 adversary."""
