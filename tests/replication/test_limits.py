"""A limit of the manual admits its own value, and refuses the next."""

import csv
from fractions import Fraction

import pytest

from replication import InputError, Instance, LimitReached, Policy, engine, simulate
from replication.experiments import plan, sweep
from replication.files.lines import MAX_LINE
from replication.traces import summarise


class Ticking(Policy):
    def on_request(self, system, request):
        system.set_timer(0, 1)

    def on_timer(self, system, server):
        system.set_timer(0, 1)


class Always:
    def predict(self, time, server, transfer_cost):
        return True


def test_timers_between_two_requests(monkeypatch):
    limit = 10_001
    monkeypatch.setattr(engine, "MAX_TIMERS_BETWEEN_REQUESTS", limit)
    end = limit + Fraction(1, 2)
    assert simulate(Ticking(), Instance.of([(0, "a"), (end, "a")])).cost == end
    with pytest.raises(LimitReached, match="over 10,001 timers"):
        simulate(Ticking(), Instance.of([(0, "a"), (end + 1, "a")]))


@pytest.mark.filterwarnings("error")
def test_a_quoted_cell_may_fill_its_line(tmp_path):
    before, path = csv.field_size_limit(), tmp_path / "log.csv"
    cell = ("x," * MAX_LINE)[: MAX_LINE - len('1,"",b')]
    path.write_text(f'time,object,server\n0,y,a\n1,"{cell}",b\n2,y,a\n')
    summary = summarise(path)
    assert (summary.reads, summary.servers, summary.objects) == (3, 2, 2)
    assert csv.field_size_limit() == before


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("more", [{}, {"predictor": Always}, {"servers": 2, "repeats": 2}])
def test_the_cells_of_a_sweep(tmp_path, monkeypatch, more):
    path = tmp_path / "log.csv"
    path.write_text(
        "time,server,object,prediction\n"
        "0,a,x,within\n1,b,x,beyond\n2,a,x,beyond\n3,a,y,beyond\n9,b,y,beyond\n"
    )
    grid = {"alphas": "1/2", "lambdas": [1, 2], "accuracies": [0, 1], "betas": 1}
    options = {**grid, **more, "everything": True, "jobs": 1}
    count = len(sweep(path, **options).cells)
    monkeypatch.setattr(plan, "MAX_CELLS", count)
    assert len(sweep(path, **options).cells) == count
    monkeypatch.setattr(plan, "MAX_CELLS", count - 1)
    with pytest.raises(InputError, match=f"over {count - 1} cells"):
        sweep(path, **options)
