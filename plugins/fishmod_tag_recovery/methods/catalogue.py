"""Each method by its name, and the options that it takes."""

from fishmod_tag_recovery.methods import moments, unstratified

# "ml" has no entry point here, since it needs the formula's matrix too.
METHODS = {
    "ml": (None, ()),
    "least_squares": (
        moments.least_squares,
        ("target", "weighted", "bounded", "variance", "minimum_norm"),
    ),
    "darroch": (moments.darroch, ("target", "variance")),
    "darroch_constrained": (moments.darroch_constrained, ("contrasts",)),
    "replicates": (moments.replicates, ()),
    "schaefer": (unstratified.schaefer, ()),
    "petersen": (unstratified.pooled, ()),
    "chapman": (unstratified.pooled, ()),
}
