"""Users' text in a figure: on one line, short, and still telling things apart."""

import unicodedata
from collections import Counter
from collections.abc import Iterable

from anyascii import anyascii

from replication.files.spelling import printable


def short(text: object, width: int = 60) -> str:
    """Cut out the middle, since names often differ only at their ends."""
    text = printable(text).replace("\n", "\\n")
    if len(text) <= width:
        return text
    start = width // 2
    return f"{text[:start]}…{text[start + 1 - width :]}"


def shortened(texts: Iterable[str], width: int) -> list[str]:
    """Shorten labels that stand together. They get twice the room if they need it to differ."""
    texts = list(texts)
    labels = [short(text, width) for text in texts]
    if len(set(labels)) < len(set(texts)):
        labels = [short(text, 2 * width) for text in texts]
    return told_apart(labels)


def in_latin(character: str) -> str:
    """Spell a character that a font lacks: a letter by its sound, and a symbol by its code."""
    is_letter = unicodedata.category(character)[0] in "LM"
    return (anyascii(character) if is_letter else "") or f"U+{ord(character):04X}"


def told_apart(labels: Iterable[str]) -> list[str]:
    """Number the labels that are equal."""
    labels = list(labels)
    total, seen, numbered = Counter(labels), Counter[str](), []
    for label in labels:
        seen[label] += 1
        numbered.append(f"{label} ({seen[label]})" if total[label] > 1 else label)
    return numbered
