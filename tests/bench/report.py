# SPDX-License-Identifier: GPL-2.0-or-later
"""Results as Markdown tables. A figure is a median, with its extremes."""

import math
import statistics

COLUMNS = "Measure", "Result", "Compared with", "Ratio", "Target", "Holds"


def number(value):
    """Three significant digits, and never an exponent."""
    if not math.isfinite(value):
        return f"{value:g}"
    if value == int(value):
        return f"{int(value):,}"
    decimals = max(0, 2 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}"


def spread(samples, unit=""):
    middle, low, high = map(
        number, (statistics.median(samples), min(samples), max(samples))
    )
    text = f"{middle} {unit}".strip()
    return text if low == high else f"{text} ({low}–{high})"


class Table:
    """Prints each row as soon as it is known."""

    def __init__(self, title):
        self.missed = []
        print(f"\n### {title}\n")
        self._print(COLUMNS)
        self._print(["---"] * len(COLUMNS))

    def _print(self, cells):
        print("|", " | ".join(cells), "|", flush=True)

    def _row(self, measure, result, other="", ratio="", target="", holds=None):
        verdict = {None: "", True: "yes", False: "**no**"}[holds]
        self._print([measure, result, other, ratio, target, verdict])
        if holds is False:
            self.missed.append(measure)

    def compare(
        self, measure, ours, peer, theirs, unit, at_least=None, at_most=None
    ):
        """`ours` and `theirs` have a sample per round. The ratios are taken
        round by round, and their median is held against the target."""
        ratios = [
            a / b if b else math.inf for a, b in zip(ours, theirs, strict=True)
        ]
        ratio, target, holds = statistics.median(ratios), "", None
        if at_least is not None:
            target, holds = f"≥ {at_least:g}", ratio >= at_least
        elif at_most is not None:
            target, holds = f"≤ {at_most:g}", ratio <= at_most
        other = f"{peer}: {spread(theirs, unit)}"
        self._row(
            measure, spread(ours, unit), other, spread(ratios), target, holds
        )

    def figure(self, measure, samples, unit):
        """A measurement without a peer or a target."""
        self._row(measure, spread(samples, unit))

    def fact(self, measure, result, target="", holds=None):
        """A result in words."""
        self._row(measure, result, target=target, holds=holds)
