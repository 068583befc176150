"""From a policy's Python code to plain data. All of the project's reflection is in this package.

`automaton.extract_table` and `local.local_rule` make the tables that verdicts rest on. They, the
symbolic search and the expected cost run a policy's hooks through one `guard.Guard`, which

- finds all that the hooks can reach (`reach`, from `source`),
- refuses what is not known to be deterministic (`audit`, from `trusted` and `set_order`),
- finds any change outside `system.state` and `system.shared` (`watch`, `caches`), and
- stores and compares states (`canonical`).

Nothing that existed before a run is ever copied, since a copy would change what `is`, `==` and
closures see. Objects are changed in place and put back (`checkpoint`, from `objects`).
"""
