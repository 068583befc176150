"""A policy as a finite automaton: what `ratio` searches and `check` trusts."""
