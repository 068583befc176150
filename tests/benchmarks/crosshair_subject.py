"""Consistency at α = 1/2 for CrossHair. Whole times and an unknown λ stand for all rationals."""


def _holds(half: int, steps: list[int], servers: list[int]) -> bool:
    transfer, times = 2 * half, [sum(steps[:i]) for i in range(len(servers))]
    previous = [
        max((j for j in range(i) if servers[j] == s), default=-1) for i, s in enumerate(servers)
    ]
    short = [p >= 0 and times[i] - times[p] <= transfer for i, p in enumerate(previous)]
    expiry, online, own, cover = {}, 0, 0, [0]
    for i, server in enumerate(servers):
        if i:
            keeper = max(reversed(expiry), key=expiry.get)
            for holder, end in expiry.items():
                online += max(
                    (times[i] if holder == keeper else min(end, times[i])) - times[i - 1], 0
                )
            if server != keeper and not (server in expiry and times[i] <= expiry[server]):
                online += transfer
            gap = times[i] - times[previous[i]]
            own += gap if short[i] else transfer
            cover.append(cover[-1] + steps[i - 1])
            if previous[i] >= 0:
                cover[i] = min(
                    cover[i], min(cover[previous[i] : i]) + (0 if short[i] else gap - transfer)
                )
        within = any(short[j] for j in range(len(servers)) if previous[j] == i)
        expiry.pop(server, None)
        expiry[server] = times[i] + (transfer if within else half)
    return 6 * online <= 11 * (own + cover[-1])


def consistent(count: int, requests: int, half: int, steps: list[int], servers: list[int]) -> bool:
    if half < 1 or len(steps) != requests or len(servers) != requests:
        return True
    if any(step < 0 for step in steps) or any(not 0 <= server < count for server in servers):
        return True
    named = [next(k for k in range(count) if k == server) for server in servers]
    return _holds(half, [steps[i] for i in range(requests)], [0, *named])
