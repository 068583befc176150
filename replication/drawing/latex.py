"""Text that pdfLaTeX prints as it is, without any package."""

import unicodedata

from replication.drawing.labels import in_latin

SYMBOLS = {
    "α": r"\alpha",
    "β": r"\beta",
    "γ": r"\gamma",
    "δ": r"\delta",
    "ε": r"\epsilon",
    "λ": r"\lambda",
    "ℓ": r"\ell",
    "√": r"\surd",
    "μ": r"\mu",
    "φ": r"\varphi",
    "Δ": r"\Delta",
    "Σ": r"\Sigma",
    "≤": r"\leq",
    "≥": r"\geq",
    "≠": r"\neq",
    "≈": r"\approx",
    "∈": r"\in",
    "∪": r"\cup",
    "∞": r"\infty",
    "·": r"\cdot",
    "→": r"\to",
    "…": r"\ldots",
    "²": "{}^2",
    "³": "{}^3",
}
"""For math mode."""
_ESCAPES = {
    **{character: "\\" + character for character in "&%#"},
    **{character: f"${character}$" for character in "|<>"},
    **{character: rf"\texttt{{\char{ord(character)}}}" for character in '\\^~_{}$"`'},
    **{character: f"{{{character}}}" for character in "[]"},
    **{character: f"${command}$" for character, command in SYMBOLS.items()},
    "–": "--",
    "ß": r"\ss{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def escaped(text: str) -> str:
    """A character that LaTeX's own fonts lack is spelt in Latin letters: Омск as Omsk."""
    return "".join(map(_escaped, unicodedata.normalize("NFC", text)))


def _escaped(character: str) -> str:
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    return escaped(in_latin(character))
