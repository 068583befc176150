"""Wang's rule at equal rates, with two stages that look alike but are not the same."""

from replication import Policy


class Stage:
    def __init__(self, length):
        self.length = length


FIRST, SECOND = Stage(1), Stage(1)


class Mine(Policy):
    def on_request(self, system, request):
        system.state[request.server] = FIRST
        system.set_timer(request.server, FIRST.length)

    def on_timer(self, system, server):
        if len(system.holders) > 1:
            system.drop(server)
            return
        stage = SECOND
        if server and system.state[server] is SECOND:
            system.transfer(0)
            system.drop(server)
            server, stage = 0, FIRST
        system.state[server] = stage
        system.set_timer(server, stage.length)
