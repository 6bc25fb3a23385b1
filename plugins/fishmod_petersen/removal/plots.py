"""One site's catches, against the depletion line that its method fitted."""

from typing import Any

import numpy as np

from fishmod_petersen.experiments import SizeEstimate
from fishmod_petersen.removal.estimators import depletion_points
from fishmod_petersen.removal.passes import Passes


def draw_depletion(study: Passes, estimate: SizeEstimate, ax: Any) -> None:
    (catch, effort), size, method = study, estimate.size, estimate.method or ""
    logs, ricker = method.startswith("delury") and bool(catch.all()), "Ricker" in method
    x, y = depletion_points(catch, effort, "delury" if logs else "leslie", ricker)
    ax.plot(x, y, "o", label="passes", zorder=3, clip_on=False)
    if 0 < size < np.inf:
        own = estimate.auxiliary
        rate = own["p"][0] / effort[0] if "p" in own else own["catchability"][0]
        ends = np.array([0, x[-1] if logs else size])
        line = np.log(rate * size) - rate * ends if logs else rate * (size - ends)
        ax.plot(ends, line, label="expected")
    caught = "Catch" if (effort == 1).all() else "Catch per effort"
    when = "to the middle of the pass" if ricker else "before the pass"
    if logs:
        ax.set(xlabel=f"Effort {when}", ylabel=f"Log of {caught.lower()}")
    else:
        ax.set(xlabel=f"Catch {when}", ylabel=f"{caught} on the pass", ylim=(0, None))
        if not catch.any():
            ax.set(xlim=(0, 1), ylim=(0, 1))
    ax.set_title("Decline of the catches")
    ax.legend()
