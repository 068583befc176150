"""Labels that differ stay different in a figure."""

import pytest

from replication import Instance, Predictive, simulate
from replication.drawing import draw
from replication.drawing.labels import shortened


@pytest.mark.parametrize(
    ("form", "shown"),
    [
        ("edge-amsterdam-node-{}", "edge-ams…-node-1"),
        ("storage-tier-{}-amsterdam", "storage-tier-1-amsterdam"),
        ("x" * 40 + "{}" + "x" * 40, "x" * 16 + "…" + "x" * 15 + " (1)"),
    ],
)
def test_long_labels_stay_apart(form, shown):
    labels = [form.format(number) for number in (1, 2)]
    run = simulate(Predictive(), Instance.of(enumerate(labels)))
    first, second = draw(run).scene.servers
    assert first == shown != second


def test_short_labels_stay_whole():
    assert shortened(["a", "b" * 16], 16) == ["a", "b" * 16]


def test_letters_that_the_font_lacks_are_spelt_in_latin():
    picture = draw(simulate(Predictive(), Instance.of(enumerate(["Омск", "Omsk", "上海"]))))
    tex = picture.render("tex").decode("ascii")
    assert all(f"{{{label}}}" in tex for label in ("Omsk (1)", "Omsk (2)", "ShangHai"))
    assert "Омск" in picture.svg() and "ShangHai" in picture.svg()
