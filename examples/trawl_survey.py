"""A SIMULATED anglerfish survey, from the gear experiment to abundance at age."""

from matplotlib import pyplot

import fishmod as fm

fish, hauls, strata, experiment, truth = fm.datasets.simulate_trawl_survey()

# What share of the fish that meet the net does it keep, and do hauls differ?
candidates = {
    "logistic": fm.CaptureModel("retained ~ length", experiment).fit(),
    "Richards": fm.CaptureModel("retained ~ length", experiment, curve="richards").fit(),
    "haul effects": fm.CaptureModel("retained ~ length + (1 | haul)", experiment).fit(
        quadrature=10
    ),
}
print(fm.compare(candidates).round(2), end="\n\n")
kept = candidates["haul effects"]
print(kept.summary())
print(kept.selectivity().summary_frame().round(2), end="\n\n")

# One fitted curve and one herding study serve every haul, so their errors do not average out.
res = fm.TrawlSurvey(
    "~ age", fish, hauls=hauls, strata=strata, capture=kept, herding=fm.Uncertain(0.017, se=0.017)
).fit()
print(res.summary())
print(f"The simulated truth is {truth:,.0f} fish.")
# The default limits allow for a dense patch that the hauls missed; the other two do not.
for method in ("patchy", "log_t"):
    print("{} limits: {:,.0f} to {:,.0f}".format(method, *res.interval(method=method)))
print("Bootstrap limits: {:,.0f} to {:,.0f}".format(*res.bootstrap(499, seed=1).interval()))
print("Biomass in tonnes:", res.by("stratum", total="weight").scale(0.001).params.round(), sep="\n")

figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4), layout="constrained")
kept.plot(ax=left)
res.plot(ax=right)
figure.suptitle("A simulated anglerfish survey")
figure.savefig("trawl_survey.png")
