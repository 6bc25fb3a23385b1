# Writes r_terms.json: the value that R gives each term in each row, and its levels in order.
# Run in this folder with `Rscript r_terms.R`; the tests need no R.
d <- read.csv("table.csv", check.names = FALSE)
listed <- function(items) paste0("[", paste(items, collapse = ","), "]")
entries <- vapply(readLines("terms.txt"), function(text) {
  value <- eval(parse(text = text), d)
  if (!is.factor(value)) return(sprintf('"%s": {"values": %s}', text, listed(sprintf("%.12g", value))))
  value <- droplevels(value)
  sprintf('"%s": {"levels": %s, "ordered": %s, "values": %s}', text, listed(sprintf('"%s"', levels(value))), tolower(is.ordered(value)), listed(as.integer(value)))
}, "")
writeLines(c("{", paste(entries, collapse = ",\n"), "}"), "r_terms.json")
