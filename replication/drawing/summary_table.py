r"""A sweep's summary as LaTeX tables, one for each λ, to `\input` in a paper."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction

from replication.drawing.labels import short, shortened, told_apart
from replication.drawing.latex import escaped
from replication.drawing.recorded import MeanRatio
from replication.drawing.selection import by_policy, featured, lambda_text

FIRST_LINE = "% Written by replicheck sweep. Needs no package."
MAX_ROWS = 12
"""For one policy, beside its cheapest settings."""
MAX_ACCURACIES = 5
"""Of more, only the lowest, the middle and the highest one get a column."""

_Column = tuple[str, Fraction | None]
"""A predictor, and for the random one its accuracy."""


def summary_table(means: Sequence[MeanRatio], source: str, named: Collection[str] = ()) -> str:
    """Write a row for each policy, and a column for each source of predictions.

    Each policy's cheapest setting in each column has a row, so none is set against a weak rival.
    """
    lines = [FIRST_LINE]
    for transfer_cost in sorted({mean.transfer_cost for mean in means}):
        here = [mean for mean in means if mean.transfer_cost == transfer_cost]
        if len(lines) > 1:
            lines.append(r"\par\bigskip\noindent")
        lines += _table(here, [short(source), lambda_text(transfer_cost)], named)
    return "\n".join(lines) + "\n"


def _table(
    means: Sequence[MeanRatio], heading: Sequence[str], named: Collection[str]
) -> Iterator[str]:
    columns = _columns(means)
    cells: dict[str, dict[_Column, MeanRatio]] = defaultdict(dict)
    for mean in means:
        for column in columns:
            if mean.measured_accuracy is None or column == (mean.predictor, mean.accuracy):
                cells[mean.title][column] = mean
    least = {column: min(row[column].ratio for row in cells.values()) for column in columns}

    def spanning(text: str) -> str:
        return rf"\multicolumn{{{len(columns) + 1}}}{{l}}{{{text}}} \\"

    yield rf"\begin{{tabular}}{{l{'r' * len(columns)}}}"
    for text in heading:
        yield spanning(escaped(text))
    yield r"\hline"
    predictors = list(dict.fromkeys(predictor for predictor, _ in columns))
    names = dict(zip(predictors, shortened(predictors, 14), strict=True))
    yield _line("Predictions", [escaped(names[predictor]) for predictor, _ in columns])
    yield _line("Accuracy", [_percent(share) for share in columns.values()])
    yield r"\hline"
    titles = [title for own in by_policy(means, named).values() for title in _rows(own, cells)]
    for title, label in zip(titles, told_apart(map(escaped, shortened(titles, 44))), strict=True):
        row = [_cell(cells[title][column].ratio, least[column]) for column in columns]
        yield _line(label, row)
    yield r"\hline"
    yield spanning(r"\footnotesize Cost over optimum; the least of each column is in bold.")
    if {mean.accuracy for mean in means} - {None, *(accuracy for _, accuracy in columns)}:
        yield spanning(r"\footnotesize The other accuracies are in summary.csv.")
    shown = [mean for title in titles for mean in cells[title].values()]
    if margins := [mean.ratio_high - mean.ratio for mean in shown if mean.ratio_high is not None]:
        remark = rf"Means over the repeats; the widest 95\% interval is $\pm${max(margins):.3f}."
        yield spanning(rf"\footnotesize {remark}")
    yield r"\end{tabular}"


def _columns(means: Sequence[MeanRatio]) -> dict[_Column, float]:
    """The random accuracies that fit, and each predictor, with its share of hits."""
    accuracies = sorted({mean.accuracy for mean in means if mean.accuracy is not None})
    if len(accuracies) > MAX_ACCURACIES:
        accuracies = [accuracies[0], accuracies[len(accuracies) // 2], accuracies[-1]]
    columns = {}
    for mean in sorted(means, key=lambda mean: (mean.accuracy is None, -(mean.accuracy or 0))):
        if mean.measured_accuracy is not None:
            columns[mean.predictor, mean.accuracy] = mean.measured_accuracy
    kept = (None, *accuracies)
    return {column: share for column, share in columns.items() if column[1] in kept}


def _rows(own: Sequence[MeanRatio], cells: dict[str, dict[_Column, MeanRatio]]) -> list[str]:
    titles = list(dict.fromkeys(mean.title for mean in own))
    chosen = featured(own, MAX_ROWS)
    for column in cells[titles[0]]:
        ratios = {title: cells[title][column].ratio for title in [*chosen, *titles]}
        chosen.append(min(ratios, key=ratios.__getitem__))
    return [title for title in titles if title in chosen]


def _percent(share: float) -> str:
    """Give three digits, or as many more as tell a predictor that errs from a perfect one."""
    texts = (f"{100 * share:.{digits}g}" for digits in range(3, 7))
    return next((text for text in texts if text != "100"), "100") + r"\%"


def _cell(ratio: float, least: float) -> str:
    text = f"{ratio:.3f}"
    return rf"\textbf{{{text}}}" if text == f"{least:.3f}" else text


def _line(head: str, cells: Sequence[str]) -> str:
    # The braces keep a name that starts with * from joining the line break before it.
    return " & ".join([f"{{{head}}}", *cells]) + r" \\"
