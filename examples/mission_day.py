"""Sockeye passing Mission, on the Fraser River, on 31 August 1993 (Banneheka 1995)."""

import fishmod as fm
from fishmod_acoustic import passage_bias

model = fm.RiverPassage.from_summary(fm.datasets.load_mission(), paper_speed=0.478)
bias = passage_bias(fish_speed_mean=0.66, fish_speed_sd=0.21, boat_speed=1.5, heading_sd_degrees=10)
res = model.fit(bias=bias)
print(res.summary())
print("Likelihood-ratio limits: {:,.0f} to {:,.0f}".format(*res.interval(method="lr")))

corrected = model.fit(bias=bias, correct="boat_speed")
print(f"Corrected for the boat's speed and the fish's heading: {corrected.estimate:,.0f}")

res.plot().figure.savefig("mission_day.png", dpi=150)
