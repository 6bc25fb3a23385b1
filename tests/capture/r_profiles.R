# Writes r_profiles.csv, the trials, and r_profiles.json: R's profile limits for models of them.
# Run in this folder with `Rscript r_profiles.R`; the tests need no R.
# "confint" is R's own answer, which interpolates by a spline. "exact" is the root of the deviance.
suppressMessages({library(MASS); library(lme4)})
set.seed(7)
d <- expand.grid(length = seq(15, 55, 5), haul = 1:8)
d$mm <- 10 * d$length
d$year <- 2015 + d$haul %% 4
d$q <- ifelse(d$haul %% 2 == 0, 0.25, 1)
d$times <- 1 + seq_len(nrow(d)) %% 3
eta <- 0.2 * (d$length - 33)
d$plain <- rbinom(nrow(d), 6, plogis(eta))
d$varied <- rbinom(nrow(d), 6, plogis(eta + rnorm(8, 0, 0.9)[d$haul]))
d$sloped <- rbinom(nrow(d), 6, plogis(eta * (1 + rnorm(8, 0, 0.5)[d$haul]) + rnorm(8)[d$haul]))
d$capped <- rbinom(nrow(d), 6, 0.85 * plogis(eta))
d$even <- round(6 * plogis(eta))
d$steep <- 6 * (d$length > 32)
d$steep[4:5] <- c(1, 5)
write.csv(d, "r_profiles.csv", row.names = FALSE)

# The value at which deviance(value) has risen by 3.84 from its least, searched from the estimate.
root <- function(deviance, least, estimate, step) {
  excess <- function(value) deviance(value) - least - qchisq(0.95, 1)
  for (i in 1:20) {
    if (excess(estimate + step) > 0) return(uniroot(excess, estimate + c(0, step), tol = 1e-11)$root)
    step <- 1.5 * step
  }
  sign(step) * Inf
}
both <- function(deviance, least, estimate, step) sapply(c(-step, step), root, deviance = deviance, least = least, estimate = estimate)
listed <- function(limits) paste0("[", paste(sub("Inf", "Infinity", sprintf("%.10g", t(limits))), collapse = ", "), "]")
entry <- function(formula, options, ...) {
  limits <- list(...)
  sprintf('{"formula": "%s", %s%s}', formula, options, paste(sprintf('"%s": %s', names(limits), sapply(limits, listed)), collapse = ", "))
}
counts <- function(response, right) sprintf("cbind(%s, 6 - %s) ~ %s", response, response, right)

logistic <- function(response, right, freq = FALSE) {
  d$w <- if (freq) d$times else 1
  control <- glm.control(1e-13, 200)
  fit <- do.call(glm, list(as.formula(counts(response, right)), binomial, d, d$w, control = control))
  x <- model.matrix(fit)
  offset <- if (is.null(fit$offset)) 0 else fit$offset
  exact <- t(sapply(seq_len(ncol(x)), function(j) {
    along <- vcov(fit)[-j, j] / vcov(fit)[j, j]
    held <- function(value) glm.fit(x[, -j, drop = FALSE], fit$y, fit$prior.weights, coef(fit)[-j] + along * (value - coef(fit)[j]),
                                    offset = offset + value * x[, j], family = binomial(), control = control)$deviance
    both(held, deviance(fit), coef(fit)[j], sqrt(vcov(fit)[j, j]))
  }))
  entry(counts(response, right), if (freq) '"freq": "times", ' else "", confint = confint(fit), exact = exact)
}

mixed <- function(response, right) {
  control <- glmerControl("bobyqa", tolPwrss = 1e-12)
  fit <- glmer(as.formula(counts(response, right)), d, binomial, control = control)
  deviance <- update(fit, devFunOnly = TRUE)
  best <- c(getME(fit, "theta"), fixef(fit))
  scale <- pmax(abs(best), 0.05)
  exact <- t(sapply(length(getME(fit, "theta")) + seq_along(fixef(fit)), function(j) {
    start <- ifelse(best == 0, 0.3, best)[-j]
    held <- function(value) optim(start, function(rest) deviance(append(rest, value, j - 1)), control = list(reltol = 1e-12, maxit = 3000, parscale = scale[-j]))$value
    both(held, deviance(best), best[j], scale[j] / 4)
  }))
  entry(counts(response, right), "", confint = confint(fit, "beta_", method = "profile"), exact = exact)
}

# Parameters are the intercept at 33 cm, the slope and the shape, which stays within its range.
shaped <- function(response, curve, retention, range) {
  deviance <- function(b) -2 * sum(dbinom(d[[response]], 6, retention(b[1] + b[2] * (d$length - 33), b[3]), TRUE))
  lower <- c(-20, 0.01, range[1]); upper <- c(20, 1, range[2])
  best <- nlminb(c(0, 0.2, 0.9), deviance, lower = lower, upper = upper)
  exact <- t(sapply(1:3, function(j) {
    held <- function(value) {
      if (j == 3) value <- min(max(value, range[1]), range[2])
      nlminb(pmin(best$par, c(20, 1, 0.99))[-j], function(rest) deviance(append(rest, value, j - 1)), lower = lower[-j], upper = upper[-j])$objective
    }
    both(held, best$objective, best$par[j], c(0.1, 0.01, 0.02)[j])
  }))
  if (curve == "asymptote") exact[3, 2] <- min(exact[3, 2], 1)
  entry(counts(response, "I(length - 33)"), sprintf('"curve": "%s", ', curve), exact = exact)
}
asymptote <- function(eta, gamma) gamma * plogis(eta)
richards <- function(eta, kappa) exp(plogis(eta, log.p = TRUE) / kappa)

entries <- suppressWarnings(suppressMessages(c(
  logistic("plain", "length"),
  logistic("plain", "mm + year"),
  logistic("plain", "length + offset(log(q))"),
  logistic("plain", "length + q", freq = TRUE),
  logistic("steep", "length"),
  mixed("varied", "I(length - 33) + (1 | haul)"),
  mixed("varied", "I(length - 33) + offset(log(q)) + (1 | haul)"),
  mixed("even", "I(length - 33) + (1 | haul)"),
  mixed("sloped", "I(length / 10 - 3.3) + (1 + I(length / 10 - 3.3) | haul)"),
  shaped("capped", "asymptote", asymptote, c(0.3, 1)),
  shaped("even", "asymptote", asymptote, c(0.3, 1)),
  shaped("plain", "richards", richards, c(1e-4, 50))
)))
writeLines(c("[", paste(entries, collapse = ",\n"), "]"), "r_profiles.json")
