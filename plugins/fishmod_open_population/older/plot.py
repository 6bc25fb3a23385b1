"""The catch curve itself: log catch against age, with the fitted line."""

from typing import Any

import numpy as np

from fishmod_open_population.older.decline import Decline
from fishmod_open_population.older.limb import Limb


def draw_curve(limb: Limb, fitted: Decline, ax: Any) -> None:
    catch = limb.sample.catch
    ages = np.arange(len(catch))
    used = (ages >= limb.first) & (ages <= limb.last)
    plus = (ages == limb.sample.oldest) & limb.sample.pooled
    for which, label, style in (
        (used & ~plus, "used", {"marker": "o"}),
        (~used & ~plus, "not used", {"marker": "o", "markerfacecolor": "none"}),
        (plus, "plus group", {"marker": "s", "markerfacecolor": "C0" if limb.pooled else "none"}),
    ):
        if (shown := which & (catch > 0)).any():
            ax.plot(ages[shown], np.log(catch[shown]), " ", color="C0", label=label, **style)
    x = np.arange(len(limb.catch))
    line = np.log(fitted.expected[0]) + x * np.log(fitted.survival)
    label = f"S = {fitted.survival:.3f}, Z = {fitted.mortality:.3f}"
    ax.plot(limb.first + x, line, color="C1", label=label)
    if len(empty := limb.first + x[limb.catch == 0]):
        # 0 has no log, so these stand on the axis.
        on_axis = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(empty, np.zeros(len(empty)), "x", color="C0", label="none caught", **on_axis)
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Age", ylabel="ln(catch)", title="Catch curve")
    ax.legend()
