"""The words that the acoustic estimators share for their interval ``patchy``."""

LOG_T = "log-normal, with Student's t"
ALLOWANCE = "(fishmod's own allowance, after Fay and Feuer 1997, which shrinks for even counts)"
FEW_DF = "fewer than five degrees of freedom widened them in proportion to t"
