"""What the node says about itself."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._driver import Driver, Mode

OK, WARN, ERROR = range(3)  # As in diagnostic_msgs


class Diagnosis(NamedTuple):
    level: int
    message: str
    values: dict[str, str]


def diagnose(driver: Driver) -> Diagnosis:
    level = {Mode.STOPPED: ERROR, Mode.FOLLOWING: WARN}.get(driver.mode, OK)
    notes = [driver.reason]
    values = {"mode": driver.mode.name.lower()}
    if reply := driver.reply:
        values.update(
            status=reply.status.name,
            cost=f"{reply.cost:.6g}",
            solve_time=f"{reply.solve_time:.6f}",
            warning=reply.warning,
            mismatch=reply.mismatch,
        )
        for kind, numbers in ("estimate", reply.estimates), ("deviation", reply.deviations):
            for name, value in numbers.items():
                values[f"{kind}.{name}"] = " ".join(f"{number:.6g}" for number in np.ravel(value))
        if driver.mode is Mode.DRIVING:
            mismatch = reply.mismatch and f"{reply.mismatch} keeps departing from the model"
            notes += [reply.reason, mismatch]
            level = WARN if any(notes) else OK
    return Diagnosis(level, ": ".join(filter(None, [driver.mode.value, *notes])), values)
