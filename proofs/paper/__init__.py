"""The paper, section by section. Each claim stands beside its proof.

A long section is a package, whose `__init__` says which file has what. `families` proves the tight
examples of sections 6, 7 and 11.
"""
