import os
import re
import subprocess
import sys
from fractions import Fraction
from itertools import combinations
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given, settings

from adversary import tight_robustness
from adversary.testing import instances
from replication import InputError, Instance, Policy, Predictive, Wang, simulate
from replication.drawing import draw, scene
from replication.drawing.comparison import comparison_figure
from replication.drawing.diagram import diagram
from replication.drawing.figures import lay_out, render
from replication.drawing.scene import Mark
from replication.drawing.surfaces import sweep_figure
from replication.drawing.tradeoff import Point, tradeoff_figure
from replication.policies import Randomized
from tests.helpers.latex import compile_latex

HALF = Fraction(1, 2)
TRAILING = simulate(Predictive(HALF), Instance.of([(0, 1, "within"), ("1/20", 2, "beyond")]))
SPECIAL = simulate(Predictive(HALF), Instance.of([(0, "a"), (2, "b"), (4, "a")]))


def lines(axes, label):
    found = (line.get_xydata().tolist() for line in axes.lines if line.get_label() == label)
    return [points for points in found if points]


def arrows(axes):
    return [(text.xyann, text.xy) for text in axes.texts if text.arrow_patch]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def test_both_schedules_are_drawn():
    figure = diagram(draw(SPECIAL, title="mine").scene)
    online, optimal = figure.axes
    assert figure.get_suptitle() == "mine: ratio 6/5 = 1.2"
    assert online.get_title("left") == "online: cost 6 (4 for storage, 2 transfers)"
    assert optimal.get_title("left") == "optimum: cost 5 (4 for storage, 1 transfer)"
    assert lines(online, Mark.REGULAR) == [[[0, 0], [1 / 8, 0]], [[1 / 2, 1], [5 / 8, 1]]]
    assert lines(online, Mark.SPECIAL) == [[[1 / 8, 0], [1 / 2, 0]], [[5 / 8, 1], [1, 1]]]
    assert arrows(online) == [((1 / 2, 0), (1 / 2, 1)), ((1, 1), (1, 0))]
    assert lines(optimal, Mark.REGULAR) == [[[0, 0], [1, 0]]]
    assert arrows(optimal) == [((1 / 2, 0), (1 / 2, 1))]
    assert lines(online, Mark.BEYOND) == [[[0, 0]], [[1 / 2, 1]], [[1, 0]]]
    assert legend(figure) == [Mark.REGULAR, Mark.SPECIAL, Mark.TRANSFER, Mark.BEYOND]


def test_the_trailing_copy_is_drawn_just_if_it_is_counted():
    figure = diagram(draw(TRAILING, accounting="allocated").scene)
    assert "ratio 40/21" in figure.get_suptitle()
    assert "allocated cost 2 " in figure.axes[0].get_title("left")
    assert lines(figure.axes[0], Mark.TRAILING) == [[[0.05, 0], [1, 0]]]
    assert lines(figure.axes[0], Mark.WRONG) == [[[0, 0]]]
    assert draw(TRAILING).scene.heading == "Predictive: ratio 1"
    assert Mark.TRAILING not in draw(TRAILING).scene.legend


@settings(max_examples=40)
@given(instances(servers=3, max_requests=8))
def test_what_is_drawn_adds_up_to_the_cost(instance):
    run = simulate(Predictive(HALF), instance)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("replication.drawing.axis._MIN_SEPARATION", 0)
        for accounting, cost in (("horizon", run.cost), ("allocated", run.allocated_cost)):
            drawn = draw(run, accounting=accounting).scene
            panel, (x, time) = drawn.online, max(drawn.ticks.items())
            storage = sum(bar.end - bar.start for bar in panel.bars) * float(time) / (x or 1)
            assert storage + len(panel.arrows) == pytest.approx(cost, rel=1e-4)
    assert any(dot.mark == Mark.WRONG for dot in panel.dots) != instance.predicted_correctly


class Restless(Policy):
    def on_request(self, system, request):
        system.set_timer(request.server, Fraction(1, 1000))

    def on_timer(self, system, server):
        system.transfer(1 - server)
        system.drop(server)
        system.set_timer(1 - server, Fraction(1, 1000))


def test_a_long_run_says_that_only_its_start_is_drawn():
    many = simulate(Predictive(HALF), tight_robustness(100, alpha=HALF, epsilon="1/100"))
    busy = simulate(Restless(), Instance.of([(0, 1), (1, 1)], rates={1: 1, 2: 1}))
    for run, names in ((many, scene.OPENING + 1), (busy, 1)):
        drawn = draw(run).scene
        assert "the start of" in drawn.axis and len(drawn.names) == names
        assert f"{len(run.schedule.transfers):,} transfers" in drawn.online.heading
    assert "the start of" not in draw(SPECIAL).scene.axis


def test_a_random_run_is_not_passed_off_as_the_expectation():
    assert draw(simulate(Randomized(), SPECIAL.instance)).scene.heading.endswith("one random run")


def test_tikz_has_the_same_parts():
    text = draw(SPECIAL).render("tex").decode()
    assert re.findall(r"\\draw\[special\] (\(\d.*);", text) == [
        "(0.1250,0) -- (0.5000,0)",
        "(0.6250,1) -- (1.0000,1)",
    ]
    assert r"\draw[regular] (0.0000,3) -- (1.0000,3);" in text
    assert len(re.findall(r"\\draw\[transfer\] \(\d", text)) == 3


@pytest.mark.deep
def test_tikz_compiles(tmp_path):
    odd = Instance.of([(0, r"\bye{$_^~%#&"), (1, "[é中]\n"), (1, '"<|>'), (9, "α", True)])
    runs = [TRAILING, SPECIAL, *(simulate(Predictive(), i) for i in (odd, Instance.of([(0, 1)])))]
    for number, run in enumerate(runs):
        draw(run, tmp_path / f"{number}.tex", title="a_b}", accounting="allocated")
    assert "Missing character" not in compile_latex(tmp_path, "tikz", *range(len(runs)))


def test_a_pdf_has_no_type_3_font():
    content = draw(SPECIAL).render("pdf")
    assert b"/CIDFontType2" in content and b"/Type3" not in content


def test_bad_arguments(tmp_path):
    with pytest.raises(InputError, match=r"end its name in \.svg, \.png, \.pdf, \.tex"):
        draw(SPECIAL, str(tmp_path / "a.gif"))
    with pytest.raises(InputError, match="expected a Run"):
        draw(SPECIAL.instance)
    with pytest.raises(InputError, match="allocated cost"):
        draw(simulate(Wang(), SPECIAL.instance), accounting="allocated")


@pytest.mark.slow
@pytest.mark.parametrize(("backend", "kept"), [("no-such-backend", "None"), ("pdf", "pdf")])
def test_foreign_settings_change_no_plot(tmp_path, backend, kept):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nfont.size: 30\nsavefig.bbox: tight")
    code = (
        "from replication import *; from replication.drawing import draw\n"
        "draw(simulate(Predictive(), Instance.of([(0, 'a'), (2, 'b'), (4, 'a')])), 'a.svg')\n"
        "import matplotlib as m; print(m.rcParams['font.size'], m.rcParams._get_backend_or_none())"
    )
    environment = os.environ | {"MPLBACKEND": backend}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == (f"30.0 {kept}\n", "")
    assert (tmp_path / "a.svg").read_text() == draw(SPECIAL).svg()


def test_the_adversarys_commands_draw_what_they_found(cli):
    cli("generate consistency --requests 3 --epsilon 1/100 -o a.json --plot a.tex")
    assert "ratio 275/151" in Path("a.tex").read_text()
    question = "--policy predictive --servers 2 --predictions any --json --plot a.tex"
    found = cli(f"search {question} --requests 2 --bound 3/2 --accounting allocated", code=1)
    assert f"allocated cost {found['cost']} " in Path("a.tex").read_text()
    found = cli(f"ratio {question} --requests 6 --epsilon 1/100")["witness"]
    assert f"online: cost {found['cost']} " in Path("a.tex").read_text()


@pytest.mark.slow
def test_trade_off_points_are_drawn_and_their_labels_stay_apart():
    points = [Point(f"linger={n}/40", Fraction(320 + n, 200), Fraction(7, 2)) for n in range(12)]
    points += [Point("wild", Fraction(5, 3), "unbounded"), Point("alone", Fraction(1), Fraction(1))]
    figure = tradeoff_figure("mine", points, {"bound": Fraction(3, 2)})
    [axes] = figure.axes
    drawn = {
        (line.get_marker(), *xy)
        for line in axes.lines
        for xy in line.get_xydata()
        if line.get_marker() != "None"
    }
    finite = {("o", float(x), float(y)) for _, x, y, *_ in points if y != "unbounded"}
    assert drawn == finite | {("^", 5 / 3, axes.get_ylim()[1])}
    assert axes.get_xlim()[0] < 1 > axes.get_ylim()[0]
    assert [text.get_text() for text in axes.texts] == [point.label for point in points]
    render(figure, "png")
    lay_out(figure)
    boxes = [text.get_bbox_patch().get_window_extent() for text in axes.texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_heat_maps_share_one_scale_and_show_it():
    grids = {
        (beta, Fraction(10)): {(HALF, Fraction(0)): 1.93, (HALF, Fraction(1)): top}
        for beta, top in ((None, 16.0), (HALF, 2.0))
    }
    for beta, top in ((None, 16), (HALF, 2)):
        axes, bar = sweep_figure(grids, "log", beta, None).axes
        assert axes.images[0].get_array().tolist() == [[1.93], [top]]
        assert axes.images[0].get_clim() == (1, 16)
        assert bar.get_ylim() == pytest.approx((1, 16))


def test_the_comparison_has_every_policy_and_the_users_first():
    def mean(policy, ratio, predictor="random", accuracy=None):
        measured = None if predictor == "none" else 0.5
        return SimpleNamespace(
            **locals(), title=policy, alpha=None, transfer_cost=HALF, measured_accuracy=measured
        )

    means = [mean("wang", 1.5, "none"), mean("Mine", 1.1, accuracy=1), mean("Mine", 3, accuracy=0)]
    [axes] = comparison_figure([*means, mean("Mine", 1.3, "last-gap")], "log", ["Mine"]).axes
    assert [text.get_text() for text in axes.texts] == ["1.100–3.000", "1.500", "least–most"]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["Mine", "wang"]
    assert {1, 2, 3} < set(axes.get_xticks())
    assert {line.get_label(): line.get_xydata().tolist() for line in axes.lines} == {
        "range over the random predictions": [[1.1, 0], [3, 0]],
        "100% correct predictions": [[1.1, 0]],
        "predictor: last-gap": [[1.3, 0]],
        "uses no predictions": [[1.5, 1]],
    }


def test_requests_with_one_time_stand_side_by_side():
    rows = [(0, "a", False), (2, "b", True), (2, "b", False), (2, "a", False)]
    scene = draw(simulate(Predictive("1/2"), Instance.of(rows))).scene
    _, first, second, third = (dot.x for dot in scene.online.dots)
    assert first < second < third == 1
    assert [(arrow.x, arrow.target) for arrow in scene.online.arrows] == [(first, 1), (third, 0)]
    assert max(bar.end for bar in scene.online.bars if bar.row == 0) == first
