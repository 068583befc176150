"""A stand-in for `run_tasks` that starts no worker."""


def run_in_process(work, tasks, **options):
    yield from ((task, work(task)) for task in tasks)
