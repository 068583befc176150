"""The document that `check` verifies: the policy's tables, and a potential for each piece."""

from typing import Any

from adversary.models.real_time.formula import Formula
from adversary.models.real_time.potential import PiecewisePotential, Premises
from adversary.proving.covering import Covering
from adversary.tables.affine import Interval

FORMAT, VERSION = "replicheck-parametric-certificate", 2


def certificate(
    policy: dict[str, Any],
    formula: Formula,
    whole: Interval,
    premises: Premises,
    covering: Covering,
) -> dict[str, Any]:
    tables = sorted(covering.tables)
    return {
        "format": FORMAT,
        "version": VERSION,
        "policy": policy,
        "parameter": formula.name,
        **whole._asdict(),
        "bound": formula.text,
        "servers": premises.servers or "any",
        "predictions": premises.predictions,
        "lambda": premises.transfer_cost,
        "intervals": [{**each._asdict(), "start": covering.tables[each].start} for each in tables],
        "table": [
            {
                "interval": number,
                **seen._asdict(),
                "next": memory,
                **duration._asdict(),
            }
            for number, interval in enumerate(tables)
            for seen, (memory, duration, _) in covering.tables[interval].certain.items()
        ],
        "pieces": [
            {**piece.interval._asdict(), "potentials": list(map(_stored, covering.proved[piece]))}
            for piece in sorted(covering.proved)
        ],
    }


def _stored(potential: PiecewisePotential) -> dict[str, Any]:
    return {
        "model": potential.model,
        "cuts": {
            cell: {"earlier": earlier, "later": later, **length._asdict()}
            for cell, (earlier, later, length) in potential.cuts.items()
        },
        "denominator": potential.denominator,
        "cells": potential.values,
    }
