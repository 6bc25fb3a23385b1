"""Words for a report on the estimates that equate the animals seen with their expected number."""

CRAIG = (
    "Abundance N was estimated as for animals caught one at a time (Craig 1953; Nyangoma 1991, "
    "eqs. 4.9–4.11), by solving 1 − r/N = (1 − 1/N)^t, where t captures were made of r different "
    "animals. The variance was N / (exp(t/N) − 1 − t/N)."
)
INTERVALS = {
    "score": (
        "the values of N at which r lay z standard deviations from its expected value, with both "
        "taken at that N and z the normal quantile (Nyangoma 1991, eq. 4.7)"
    ),
    "plugin": (
        "the values of N at which r lay z standard deviations from its expected value, with the "
        "deviation taken at the estimate and z the normal quantile (Nyangoma 1991, eq. 4.8)"
    ),
    "wald_corrected": (
        "the estimate less its approximate bias, ± z standard errors, with z the normal quantile "
        "(Nyangoma 1991, eq. 4.6), and no lower than the number seen"
    ),
    "profile": "those of the profile of the multinomial likelihood, which fishmod adds",
}
