"""One picture of what is known of deterministic algorithms: robustness against consistency.

Each result is drawn only if its claims are established, and is marked with the servers that it
holds for. All ratios are strict ones of the horizon cost.
"""

from collections.abc import Callable, Collection, Sequence
from fractions import Fraction

from proofs.beyond import game
from proofs.beyond.balanced import claims as best_consistency
from proofs.beyond.balanced.robustness import ROBUST
from proofs.catalogue import CATALOGUE
from proofs.outcome import Outcome
from proofs.rules.claim import Claim, Verdict
from replication.analysis import bounds
from replication.drawing.colours import BLUE, GREEN, GREY, PURPLE
from replication.drawing.figures import Axes, Figure, house_style, lay_out
from replication.policies.balanced import ROBUSTNESS

PAPERS_BOUND = Fraction(3, 2)
"""For the drawing only. Its claim states it in words."""
LEFT, RIGHT, BOTTOM, TOP = 1.47, 2.02, 1.8, 6.0
UNBOUNDED = 6.3
"""The height at which an unbounded robustness is marked."""
_ALPHAS = [Fraction(step, 200) for step in range(201)]
_MARKED_ALPHAS = (Fraction(0), Fraction(1, 3), Fraction(1, 2))


def established_in(outcomes: Sequence[Outcome]) -> Figure:
    """Draw the paper's results, and those of ours that this run has proved."""
    return _figure({outcome.claim for outcome in outcomes if outcome.verdict == Verdict.PROVED})


def as_recorded() -> Figure:
    """Draw all that the catalogue records."""
    return _figure(CATALOGUE.values())


@house_style()
def _figure(proved: Collection[Claim]) -> Figure:
    figure = Figure(figsize=(7.4, 6.4))
    axes = figure.add_subplot()
    _draw_the_papers(axes)
    _draw_the_learning_rules(axes, proved)
    _draw_the_best(axes, proved)
    heights = range(2, int(TOP) + 1)
    axes.set_yticks([*heights, UNBOUNDED], [*map(str, heights), "∞"])
    axes.set(xlim=(LEFT, RIGHT), ylim=(BOTTOM, UNBOUNDED + 0.2))
    axes.set(xlabel="consistency", ylabel="robustness")
    axes.grid()
    figure.legend(loc="outside lower center", fontsize=9)
    lay_out(figure)
    return figure


def _servers(claim: Claim) -> str:
    servers = claim.evidence.scope(False).servers
    return "any number of servers" if servers == "any" else f"{servers} servers"


def _draw_the_papers(axes: Axes) -> None:
    scope = _servers(CATALOGUE["lower-bound"])
    label = f"The paper: no deterministic algorithm is below {PAPERS_BOUND}; {scope}"
    axes.axvspan(LEFT, float(PAPERS_BOUND), color=GREY, alpha=0.35, lw=0, label=label)
    label = f"The paper: Algorithm 1, (5+α)/3 with 1+1/α; {_servers(CATALOGUE['robustness'])}"
    visible = [alpha for alpha in _ALPHAS if alpha and bounds.robustness(alpha) <= TOP]
    _draw_curve(axes, bounds.robustness, visible, BLUE, label)
    full_trust = float(bounds.consistency(Fraction(0)))
    axes.plot(full_trust, UNBOUNDED, "^", color=BLUE)
    _name(axes, "α = 0", full_trust, UNBOUNDED, BLUE)


def _draw_curve(
    axes: Axes,
    robustness: Callable[[Fraction], Fraction],
    alphas: list[Fraction],
    colour: str,
    label: str,
) -> None:
    def place(alpha: Fraction) -> tuple[float, float]:
        return float(bounds.consistency(alpha)), float(robustness(alpha))

    axes.plot(*zip(*map(place, alphas), strict=True), color=colour, label=label)
    for alpha in _MARKED_ALPHAS:
        if alpha >= alphas[0]:
            axes.plot(*place(alpha), ".", color=colour)
            _name(axes, f"α = {alpha}", *place(alpha), colour)


def _draw_the_learning_rules(axes: Axes, proved: Collection[Claim]) -> None:
    names = [
        name
        for name in ("wary", "forgiving")
        if all(CATALOGUE[f"{name}-{ratio}"] in proved for ratio in ("consistency", "robustness"))
    ]
    if names:
        scope = _servers(CATALOGUE[f"{names[0]}-robustness"])
        label = f"Ours: {' and '.join(names)}, (5+α)/3 with (3+α)/(1+α); {scope}"
        _draw_curve(axes, bounds.wary_robustness, _ALPHAS, GREEN, label)


def _draw_the_best(axes: Axes, proved: Collection[Claim]) -> None:
    ends = best_consistency.BOTH_ENDS
    lower_bounds = {
        best_consistency.REAL_TIME_ADVERSARY: (ends.real_time_bound, float(ends.real_time_bound)),
        game.GAME_LOWER_BOUND: (game.STORED_STRATEGY.bound, game.STORED_STRATEGY.bound),
    }
    if claim := next((claim for claim in lower_bounds if claim in proved), None):
        bound, shown = lower_bounds[claim]
        label = f"Ours: no deterministic algorithm is below {shown}; {_servers(claim)}"
        axes.axvspan(float(PAPERS_BOUND), float(bound), color=PURPLE, alpha=0.3, lw=0, label=label)
    if best_consistency.BALANCED in proved and ROBUST in proved:
        place = float(ends.policy.consistency), float(ROBUSTNESS)
        label = f"Ours: balanced, {place[0]} with {ROBUSTNESS}; {_servers(ROBUST)}"
        axes.plot(*place, "o", color=PURPLE, mec="black", label=label)
        _name(axes, "balanced", *place, PURPLE)


def _name(axes: Axes, text: str, across: float, up: float, colour: str) -> None:
    axes.annotate(text, (across, up), (6, 2), textcoords="offset points", size=9, color=colour)
