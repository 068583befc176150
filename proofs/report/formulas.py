"""Finds the formulas in a sentence, and typesets them as MathML or LaTeX.

A statement is written once, as plain text such as `at most (5+α)/3·OPT`, for the terminal.
"""

import re
from collections.abc import Iterator
from html import escape
from typing import NamedTuple

from replication.drawing.latex import SYMBOLS, escaped

_OPERATORS = "-+=<>≤≥≠≈·→∈∪,/"
_INDEX = r"_(?:\((?:[^()]|\([^()]*\))*\)|\|\w\||[A-Za-z0-9]+(?:\([a-z]\))?)"
_TOKEN = re.compile(
    rf"""(?<![A-Za-z'’])(?:
        (?P<name>OPTL|OPT|OnlineU|Online|(?:min|max)(?=\())
      | (?P<indexed>[KMR]'?(?=\d)|r(?=\d)|[A-Za-z]'?(?=_))(?P<index>\d+[abc]?|{_INDEX})
      | (?P<letter>(?![aAIB])[A-Za-z])(?!\d)
    )(?![A-Za-z])
    | (?<![A-Za-z\d])(?P<number>\d+(?:,\d{{3}}\b)*(?:\.\d+)?)
    | (?P<symbol>[αβγδελμφℓΔΣ√∞…²³])
    | (?P<sign>[{_OPERATORS}()\[\]|])""",
    re.VERBOSE,
)
_PROSE = re.compile(r"[\d,. ]*|\d+-\d+")  # counts, and ranges such as Types 1-4


class Typeset(NamedTuple):
    mathml: str
    latex: str
    operator: str = ""
    inside: "Typeset | None" = None
    """What a pair of parentheses holds; a fraction or an index needs no more than that."""


def html(text: str) -> str:
    """Escaped. Each term is an element of its own, so that a long formula can wrap."""
    parts = []
    for kind, part in _split(text):
        if kind == "formula":
            terms = [""]
            for piece in _parse(part) or ():
                terms[-1] += piece.mathml
                if piece.operator not in ("", "·"):
                    terms.append("")
            parts.append("<wbr>".join(f"<math>{term}</math>" for term in terms if term))
        else:
            parts.append(f"<code>{escape(part)}</code>" if kind == "code" else escape(part))
    return "".join(parts)


def latex(text: str) -> str:
    return "".join(
        f"${_joined(_parse(part) or []).latex}$"
        if kind == "formula"
        else (rf"\texttt{{{escaped(part)}}}" if kind == "code" else escaped(part))
        for kind, part in _split(text)
    )


def _split(text: str) -> Iterator[tuple[str, str]]:
    """The text's parts in order, each `prose`, `code` or `formula`."""
    for number, part in enumerate(text.split("`")):
        if number % 2:
            yield "code", part
            continue
        done = 0
        for token in _TOKEN.finditer(part):
            if token.start() >= done and (formula := _longest_formula(part, token.start())):
                if not _PROSE.fullmatch(formula):
                    yield "prose", part[done : token.start()]
                    yield "formula", formula
                else:
                    yield "prose", part[done : token.start()] + formula
                done = token.start() + len(formula)
        yield "prose", part[done:]


def _longest_formula(text: str, start: int) -> str:
    ends = [start]
    while token := _TOKEN.match(text, _after_space(text, ends[-1])):
        ends.append(token.end())
    for end in reversed(ends[1:]):
        pieces = _parse(text[start:end])
        whole = pieces and not pieces[0].operator and not pieces[-1].operator
        if pieces and whole and not any(piece.operator == "," for piece in pieces):
            return text[start:end]
    return ""


def _after_space(text: str, place: int) -> int:
    return place + 1 if text.startswith(" ", place) else place


def _parse(formula: str) -> list[Typeset] | None:
    """None if its brackets do not match."""
    openings: list[str] = []
    levels: list[list[Typeset]] = [[]]
    for token in _TOKEN.finditer(formula):
        sign = token["sign"]
        if sign in (")", "]") or (sign == "|" and openings[-1:] == ["|"]):
            if not openings or not levels[-1] or (sign == "|") != (openings[-1] == "|"):
                return None
            inner = _joined(_fractions(levels.pop()))
            levels[-1].append(_bracketed(openings.pop(), inner, sign))
        elif sign in ("(", "[", "|"):
            openings.append(sign)
            levels.append([])
        else:
            levels[-1].append(_atom(token))
    return None if openings else _fractions(levels[0])


def _atom(token: re.Match[str]) -> Typeset:
    text = token[0]
    if token["sign"]:
        shown = escape(text).replace("-", "−")
        return Typeset(f'<mo form="infix">{shown}</mo>', SYMBOLS.get(text, text), text)
    if token["number"]:
        return Typeset(f"<mn>{text}</mn>", text.replace(",", "{,}"))
    if token["name"]:
        return Typeset(f"<mi>{text}</mi>", rf"\mathrm{{{text}}}")
    if not token["indexed"]:
        return Typeset(f"<mi>{text}</mi>", SYMBOLS.get(text, text))
    base, text = token["indexed"], token["index"].removeprefix("_")
    pieces = _parse(text) if "(" in text or "|" in text else None
    index = _bare(pieces) if pieces else Typeset(f"<mi>{escape(text)}</mi>", text)
    tag, prime = ("msubsup", "<mo>′</mo>") if "'" in base else ("msub", "")
    mathml = f"<{tag}><mi>{base[0]}</mi><mrow>{index.mathml}</mrow>{prime}</{tag}>"
    return Typeset(mathml, f"{base}_{{{index.latex}}}")


def _bracketed(opening: str, inner: Typeset, closing: str) -> Typeset:
    left, right = (
        f'<mo stretchy="false" lspace="0" rspace="0">{s}</mo>' for s in (opening, closing)
    )
    return Typeset(
        f"<mrow>{left}{inner.mathml}{right}</mrow>",
        f"{opening}{inner.latex}{closing}",
        inside=inner if opening + closing == "()" else None,
    )


def _fractions(pieces: list[Typeset]) -> list[Typeset]:
    """A slash divides the product on its left by the one on its right."""
    for slash, piece in enumerate(pieces):
        if piece.operator != "/":
            continue
        operators = [place for place, other in enumerate(pieces) if other.operator]
        first = max((place + 1 for place in operators if place < slash), default=0)
        last = min((place for place in operators if place > slash), default=len(pieces))
        if first < slash < last - 1:
            above, below = _bare(pieces[first:slash]), _bare(pieces[slash + 1 : last])
            fraction = Typeset(
                f"<mfrac><mrow>{above.mathml}</mrow><mrow>{below.mathml}</mrow></mfrac>",
                rf"\frac{{{above.latex}}}{{{below.latex}}}",
            )
            return _fractions([*pieces[:first], fraction, *pieces[last:]])
    return pieces


def _bare(pieces: list[Typeset]) -> Typeset:
    return (len(pieces) == 1 and pieces[0].inside) or _joined(pieces)


def _joined(pieces: list[Typeset]) -> Typeset:
    return Typeset("".join(p.mathml for p in pieces), " ".join(p.latex for p in pieces))
