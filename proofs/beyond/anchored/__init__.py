"""The consistency of `anchored`, for every linger and any number of servers, with λ = 1.

A server is *open* from a `within` until its next request, and time is *busy* while one is open.
Under correct predictions the holders are the open servers and at most one anchor. Both the policy
and the optimum store each short gap, so

    cost = short + extra,            where extra is the transfers and the anchor's storage,
    OPT  ≥ short + long + free,      where free is the cover of the time that is not busy.

`model` defines these, and `code` binds it to the code. `potential` shows that the first is
at most 1+δ times the second, and `cycles` shows that no smaller δ will do.
"""
