"""From a user's policy to a closed program, which can reach no object of the user's.

    policy --capture--> ClosedProgram --link--> objects and functions of its own

`capturing` copies the hooks' source and the constants that they name into plain data. `linking`
builds that data up again, in an empty namespace. On the way, `rewriting` sends each attribute and
each assignment through `primitives`, so a hook can change only its memory and what it has made
itself. Whatever is not in `allowed` becomes an `Opaque` value, and any use of one is refused.

Start with `verdicts.seal`.
"""
