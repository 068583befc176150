"""The optimum by its plain recurrence, for instances with too many servers for the slow oracle."""

from itertools import pairwise


def optimum_in_fractions(instance):
    """cost[x] is the least cost so far, with the copy that covers the last step at x."""
    rates, transfer = instance.rates, instance.transfer_cost
    last_time = {0: instance.requests[0].time}

    def price(server, time):
        if server not in last_time:
            return transfer
        return min(transfer, rates[server] * (time - last_time[server]))

    cost = [0] + [transfer] * (len(rates) - 1)
    for before, request in pairwise(instance.requests):
        cheapest, own = min(cost), price(request.server, request.time)
        for server, rate in enumerate(rates):
            cost[server] = min(cost[server], cheapest + price(server, before.time))
            cost[server] += rate * (request.time - before.time)
            if server != request.server:
                cost[server] += own
        last_time[request.server] = request.time
    return min(cost)
