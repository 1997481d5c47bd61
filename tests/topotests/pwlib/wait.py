# SPDX-License-Identifier: GPL-2.0-or-later
"""Waiting for conditions. A time-out only ends a test that has failed."""

import json
import os
import time

TIMEOUT = float(os.environ.get("PWSIGD_TEST_TIMEOUT", 60))


def wait_for(condition, what="a condition", timeout=None):
    """Poll until condition() is true, and return its value.

    An AssertionError counts as "not yet"; the last one explains a time-out.
    """
    __tracebackhide__ = True
    start = time.monotonic()
    while True:
        waited = time.monotonic() - start
        try:
            value = condition()
            if value:
                return value
            last = f"the last value was {value!r}"
        except AssertionError as error:
            last = str(error)
        if waited > (timeout or TIMEOUT):
            raise AssertionError(f"waited {waited:.0f} s for {what}: {last}")
        time.sleep(min(0.01 + waited / 10, 0.5))


def differences(actual, expected, path=""):
    """Yield a line for each part of `expected` that `actual` lacks.

    In `expected`, None means absent and a function is a predicate.
    """
    if isinstance(expected, dict) and isinstance(actual, dict):
        for key, value in expected.items():
            yield from differences(actual.get(key), value, f"{path}/{key}")
    elif callable(expected):
        if actual is None or not expected(actual):
            yield f"{path} is {actual!r}, which fails the test's predicate"
    elif actual != expected:
        yield f"{path} is {actual!r}, not {expected!r}"


def wait_for_subset(fetch, expected, what, timeout=None):
    """Poll until the JSON from fetch() contains `expected`; return it."""
    __tracebackhide__ = True

    def matches():
        actual = fetch()
        wrong = list(differences(actual, expected))
        if wrong:
            shown = json.dumps(actual, indent=1)[:4000]
            raise AssertionError("; ".join(wrong) + "\n" + shown)
        return [actual]

    return wait_for(matches, what, timeout)[0]
