# Writes r_matrices.json: R's model matrices for a made-up table, and for new rows.
# Run in this folder with `Rscript r_matrices.R`; the tests need no R.
library(splines)
d <- read.csv("table.csv", check.names = FALSE)
new <- d[c(2, 5, 9, 16), ]
new$x <- c(0.5, 3.3, 7, 14)
formulas <- readLines("formulas.txt")
rows <- function(m) paste0("[", paste0("[", apply(m, 1, function(r) paste(sprintf("%.12g", r), collapse = ",")), "]", collapse = ","), "]")
entries <- vapply(formulas, function(text) {
  frame <- model.frame(as.formula(text), d)
  layout <- terms(frame)
  again <- suppressWarnings(model.frame(layout, new, xlev = .getXlevels(layout, frame)))
  sprintf('"%s": {"fit": %s, "new": %s}', text, rows(model.matrix(layout, frame)), rows(model.matrix(layout, again)))
}, "")
writeLines(c("{", paste(entries, collapse = ",\n"), "}"), "r_matrices.json")
