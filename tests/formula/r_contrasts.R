# Writes r_contrasts.json: R's model matrices for the formulas in contrasts.txt.
# Run in this folder with `Rscript r_contrasts.R`; the tests need no R.
d <- read.csv("table.csv", check.names = FALSE)
for (name in c("a", "b", "h", "k")) d[[name]] <- factor(d[[name]])
rows <- function(m) paste0("[", paste0("[", apply(m, 1, function(r) paste(sprintf("%.12g", r), collapse = ",")), "]", collapse = ","), "]")
entries <- vapply(readLines("contrasts.txt"), function(text) {
  sprintf('"%s": %s', text, rows(model.matrix(as.formula(text), d)))
}, "")
writeLines(c("{", paste(entries, collapse = ",\n"), "}"), "r_contrasts.json")
