"""The catch of each sample beside what the fit expects of the fish seen in its session."""

from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Histories
from fishmod_open_population.catches import draw_catches
from fishmod_open_population.robust.derived import Derived
from fishmod_open_population.survival.likelihood import log_expit, times


def draw_samples(derived: Derived, fish: Histories, ax: Any) -> None:
    sessions = derived.sessions
    seen = (fish.freq[:, None] * sessions.pooled(fish).caught)[:, sessions.of_sample]
    links = derived.fit.values(lambda capture_link: capture_link)
    # With marked in the formula, the last cells are those of recaptures.
    first, again = links[:, : sessions.samples], links[:, -sessions.samples :]
    new, marked = np.zeros((2, sessions.samples))
    with np.errstate(all="ignore"):
        for start, end in zip(sessions.starts, sessions.ends + 1, strict=True):
            own = slice(start, end)
            missed = np.cumsum(np.pad(log_expit(-first[:, own]), [(0, 0), (1, 0)]), axis=1)
            ever = -np.expm1(missed[:, -1:])
            is_new = np.exp(missed[:, :-1] + log_expit(first[:, own])) / ever
            is_marked = times(-np.expm1(missed[:, :-1]), np.exp(log_expit(again[:, own]))) / ever
            new[own] = times(seen[:, own], is_new).sum(axis=0)
            marked[own] = times(seen[:, own], is_marked).sum(axis=0)
    pairs = zip(sessions.of_sample + 1, sessions.place + 1, strict=True)
    samples = pd.Index([f"{session}.{sample}" for session, sample in pairs], name="session.sample")
    observed = fish.freq @ fish.caught, fish.freq @ (fish.caught & sessions.marked(fish))
    draw_catches(ax, samples, observed, (new + marked, marked), "marked in the same session")
