# What R gives on the simulated trials. From the project's root: Rscript tests/peers/values.R
#
# Each case holds the treatment means and their errors, the first treatment less each of the next three,
# the variance parameters under fieldtrial's names, and the likelihood and F test where R has them.

suppressPackageStartupMessages({
  library(lmerTest)
  library(emmeans)
  library(nlme)
  library(spatialreg)
})

load_trial <- function(path, trait = "yield") {
  plots <- read.csv(path)
  plots$y <- plots[[trait]]
  plots$treatment <- factor(plots$treatment)
  plots$rep <- factor(plots$rep)
  if ("block" %in% names(plots)) plots$block <- interaction(plots$rep, plots$block)
  plots$rep_row <- interaction(plots$rep, plots$row, drop = TRUE)
  plots$rep_col <- interaction(plots$rep, plots$col, drop = TRUE)
  plots[!is.na(plots$y), ]
}

square <- load_trial("data/lattice_square.csv")
lattice <- load_trial("tests/peers/lattice.csv")
whole <- load_trial("tests/peers/lattice.csv", "whole")
field <- load_trial("tests/peers/field.csv")
line <- load_trial("tests/peers/line.csv")
cases <- list()

# Summaries ------------------------------------------------------------------------------------------------

of_grid <- function(grid) {
  means <- summary(grid)
  pairs <- summary(pairs(grid, adjust = "none"))[1:3, ]
  list(
    treatment = as.character(means$treatment), mean = means$emmean, se = means$SE,
    difference = pairs$estimate, sed = pairs$SE, df = pairs$df
  )
}

f_test <- function(f, df1, df2) list(f = f, df1 = df1, df2 = df2)

# Treatments come last in the formula, so that their line is adjusted for everything else.
of_lm <- function(model, ...) {
  table <- anova(model)
  c(of_grid(emmeans(model, "treatment", ...)), list(
    parameters = list(residual = sigma(model)^2),
    test = f_test(table["treatment", "F value"], table["treatment", "Df"], df.residual(model))
  ))
}

variances <- function(model) {
  table <- as.data.frame(VarCorr(model))
  as.list(setNames(table$vcov, sub("^rep_", "", tolower(table$grp))))
}

tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10))

of_lmer <- function(formula, plots, df = "asymptotic", reml = TRUE) {
  model <- do.call(lmer, list(formula, plots, REML = reml, control = tight))
  found <- of_grid(emmeans(model, "treatment", lmer.df = df))
  if (df == "asymptotic") {
    found$df <- NULL
  } else {
    test <- anova(model, ddf = c("kenward-roger" = "Kenward-Roger", satterthwaite = "Satterthwaite")[[df]])
    found$test <- with(test["treatment", ], f_test(`F value`, NumDF, DenDF))
  }
  c(found, list(parameters = variances(model), log_likelihood = c(logLik(model))))
}

# For a model that emmeans cannot take whole: its coefficients and their covariance.
of_coefficients <- function(formula, plots, beta, covariance) {
  grid <- qdrg(formula, data = plots, coef = beta, vcov = as.matrix(covariance), df = Inf)
  modifyList(of_grid(emmeans(grid, "treatment")), list(df = NULL))
}

# Blocks fixed ---------------------------------------------------------------------------------------------

cases$rcbd <- of_lm(lm(y ~ rep + treatment, square))
cases$rcbd_covariate <- of_lm(lm(y ~ rep + stand + treatment, lattice))
cases$intrablock <- of_lm(lm(y ~ block + treatment, lattice))
cases$intrablock_covariate <- of_lm(lm(y ~ block + stand + treatment, lattice))

# Block totals are equal in size, so least squares on the block means is the inter-block analysis.
shares <- rowsum(model.matrix(~ 0 + treatment, whole), whole$block) / 4
block_means <- rowsum(whole$y, whole$block)[, 1] / 4
# Twenty totals leave no df beside 16 treatments and 5 replicates, so this case ignores replicates.
totals <- lm(block_means ~ 0 + shares)
cases$interblock <- of_coefficients(~ 0 + treatment, whole, unname(coef(totals)), unname(vcov(totals)))
cases$interblock$df <- rep(df.residual(totals), 3)

# Blocks random --------------------------------------------------------------------------------------------

# Each factor's adjusted sum of squares is set to its expectation, and nlme gives the generalised least squares.
of_moments <- function(plots, factors) {
  full <- lm(reformulate(c("rep", "treatment", factors), "y"), plots)
  error <- sigma(full)^2
  correlation <- diag(nrow(plots))
  parameters <- list(residual = error)
  for (factor in factors) {
    rest <- lm(reformulate(c("rep", "treatment", setdiff(factors, factor)), "y"), plots)
    z <- model.matrix(reformulate(c("0", factor)), plots)
    step <- anova(rest, full)[2, ]
    variance <- (step$`Sum of Sq` - step$Df * error) / sum(qr.resid(rest$qr, z)^2)
    parameters[[sub("^rep_", "", factor)]] <- variance
    correlation <- correlation + variance / error * tcrossprod(z)
  }
  model <- fixed_gls(y ~ rep + treatment, plots, correlation)
  covariance <- vcov(model) / sigma(model)^2 * correlation[1, 1] * error
  found <- of_coefficients(~ rep + treatment, plots, coef(model), covariance)
  c(found, list(df = rep(df.residual(full), 3), parameters = parameters))
}

fixed_gls <- function(formula, plots, covariance) {
  held <- corSymm(cov2cor(covariance)[lower.tri(covariance)], fixed = TRUE)
  do.call(gls, list(formula, plots, correlation = held))
}

cases$yates <- of_moments(lattice, "block")
cases$yates_rows_and_columns <- of_moments(field, c("rep_row", "rep_col"))

blocks <- y ~ rep + treatment + (1 | block)
rows_and_columns <- y ~ rep + treatment + (1 | rep_row) + (1 | rep_col)
cases$reml <- of_lmer(blocks, lattice)
cases$reml_kenward_roger <- of_lmer(blocks, lattice, "kenward-roger")
cases$reml_satterthwaite <- of_lmer(blocks, lattice, "satterthwaite")
cases$reml_covariate <- of_lmer(update(blocks, ~ . + stand), lattice, "kenward-roger")
cases$reml_random_reps <- of_lmer(y ~ treatment + (1 | rep) + (1 | block), lattice, "kenward-roger")
cases$reml_rows_and_columns <- of_lmer(rows_and_columns, square, "kenward-roger")
cases$ml <- of_lmer(blocks, lattice, reml = FALSE)
cases$ml_rows_and_columns <- of_lmer(rows_and_columns, field, reml = FALSE)

random <- lmer(y ~ rep + (1 | treatment) + (1 | block), lattice, control = tight)
cases$reml_random_treatments <- list(
  treatment = levels(lattice$treatment),
  mean = summary(emmeans(random, ~1, lmer.df = "asymptotic"))$emmean + ranef(random)$treatment[, 1],
  parameters = variances(random), log_likelihood = c(logLik(random))
)

# Neighbours -----------------------------------------------------------------------------------------------

apart <- function(position) abs(outer(position, position, "-"))
in_row <- function(plots, reach) (apart(plots$row) == 0 & apart(plots$col) > 0 & apart(plots$col) <= reach) + 0
in_col <- function(plots, reach) (apart(plots$col) == 0 & apart(plots$row) > 0 & apart(plots$row) <= reach) + 0

residual <- resid(lm(y ~ rep + treatment, field))
neighbour_mean <- function(w) c(w %*% residual) / pmax(rowSums(w), 1)
adjusted <- transform(field, along = neighbour_mean(in_row(field, 1)), down = neighbour_mean(in_col(field, 1)))
papadakis <- lm(y ~ rep + along + down + treatment, adjusted)
cases$papadakis <- of_lm(papadakis)
cases$papadakis$parameters[c("slope_row", "slope_col")] <- coef(papadakis)[c("along", "down")]

# spatialreg has one rho. Two are lambda times the shares of the row's and the column's weights.
sar <- function(formula, plots, weights) {
  neighbours <- suppressWarnings(spdep::mat2listw(weights, style = "M"))
  errorsarlm(formula, plots, neighbours, control = list(tol.opt = 1e-12))
}

of_sar <- function(formula, plots, reach, within_reps, common) {
  together <- if (within_reps) apart(as.integer(plots$rep)) == 0 else 1
  mixed <- function(share) together * (share * in_row(plots, reach) + (1 - share) * in_col(plots, reach))
  profile <- function(share) c(logLik(sar(formula, plots, mixed(share))))
  share <- if (common) 0.5 else optimize(profile, c(0, 1), maximum = TRUE, tol = 1e-7)$maximum
  model <- sar(formula, plots, mixed(share))
  rho <- unname(model$lambda) * c(share, 1 - share)
  rho <- if (common) list(rho = rho[1]) else list(rho_row = rho[1], rho_col = rho[2])
  kept <- names(model$coefficients)
  found <- of_coefficients(formula[-2], plots, model$coefficients, vcov(model)[kept, kept])
  c(found, list(parameters = c(rho, residual = model$s2), log_likelihood = c(logLik(model))))
}

cases$sar_lines <- of_sar(y ~ treatment, square, Inf, within_reps = TRUE, common = FALSE)
cases$sar_lines_one_rho <- of_sar(y ~ treatment, square, Inf, within_reps = TRUE, common = TRUE)
cases$sar_adjacent <- of_sar(y ~ rep + treatment, square, 1, within_reps = FALSE, common = FALSE)
cases$sar_adjacent_one_rho <- of_sar(y ~ treatment, square, 1, within_reps = TRUE, common = TRUE)

# AR1 ------------------------------------------------------------------------------------------------------

of_gls <- function(model, plots, rho, nugget) {
  parameters <- c(rho, residual = sigma(model)^2 * (1 - nugget))
  if (nugget > 0) parameters$nugget <- sigma(model)^2 * nugget
  found <- of_coefficients(~ rep + treatment, plots, coef(model), vcov(model))
  c(found, list(parameters = parameters, log_likelihood = c(logLik(model))))
}

along_line <- function(correlation) {
  gls(y ~ rep + treatment, line, correlation, control = glsControl(tolerance = 1e-10, msTol = 1e-12))
}
estimates <- function(model) unname(coef(model$modelStruct$corStruct, unconstrained = FALSE))

model <- along_line(corAR1(0.5, ~col))
cases$ar1_line <- of_gls(model, line, list(rho_row = estimates(model)), 0)
model <- along_line(corExp(c(3, 0.2), ~col, nugget = TRUE))
cases$ar1_line_nugget <- of_gls(model, line, list(rho_row = exp(-1 / estimates(model)[1])), estimates(model)[2])

# nlme has no product of two AR1s. But exp(-Manhattan distance) is one, once each axis is stretched by -log(rho).
of_ar1 <- function(plots, start) {
  at <- function(free) {
    value <- plogis(free)
    stretched <- transform(plots, u = -log(value[1]) * col, v = -log(value[2]) * row)
    nugget <- length(free) == 3
    held <- corExp(c(1, if (nugget) value[3]), ~ u + v, nugget = nugget, metric = "manhattan", fixed = TRUE)
    gls(y ~ rep + treatment, stretched, held)
  }
  best <- optim(qlogis(start), function(free) -c(logLik(at(free))), control = list(reltol = 1e-13))$par
  value <- c(plogis(best), 0)
  of_gls(at(best), plots, list(rho_row = value[1], rho_col = value[2]), value[3])
}

cases$ar1 <- of_ar1(field, c(0.5, 0.5))
cases$ar1_nugget <- of_ar1(field, c(0.5, 0.5, 0.2))

# Spline ---------------------------------------------------------------------------------------------------

# Cubic B-splines in the eigenvectors of the second-difference penalty: a level, a line and the curves.
spline_axis <- function(position, segments) {
  knots <- min(position) + diff(range(position)) / segments * (-3:(segments + 3))
  basis <- splines::splineDesign(knots, position, outer.ok = TRUE)
  size <- ncol(basis)
  penalty <- eigen(crossprod(diff(diag(size), differences = 2)), symmetric = TRUE)
  curved <- seq_len(size - 2)
  ramp <- seq_len(size) - (size + 1) / 2
  list(
    level = 1 / sqrt(size), line = c(basis %*% ramp) / sqrt(sum(ramp^2)),
    curves = basis %*% penalty$vectors[, curved], penalty = penalty$values[curved]
  )
}

smooth_terms <- function(plots, segments) {
  down <- spline_axis(plots$row, segments[1])
  along <- spline_axis(plots$col, segments[2])
  scaled <- function(columns, penalty) sweep(columns, 2, sqrt(penalty), "/")
  pairs <- expand.grid(i = seq_along(down$penalty), j = seq_along(along$penalty))
  terms <- list(
    f_row = along$level * scaled(down$curves, down$penalty),
    f_col = down$level * scaled(along$curves, along$penalty),
    col_h_row = along$line * scaled(down$curves, down$penalty),
    row_h_col = down$line * scaled(along$curves, along$penalty),
    f_row_col = scaled(down$curves[, pairs$i] * along$curves[, pairs$j], down$penalty[pairs$i] + along$penalty[pairs$j])
  )
  lapply(terms, scale, scale = FALSE)
}

# lme4 sets each smooth up as a factor with as many levels, and its columns then take that factor's place.
of_spline <- function(plots, segments) {
  terms <- smooth_terms(plots, segments)
  for (name in names(terms)) plots[[name]] <- factor(rep_len(seq_len(ncol(terms[[name]])), nrow(plots)))
  plots <- transform(plots, down = row - mean(row), along = col - mean(col))
  plots$twist <- plots$down * plots$along
  fixed <- c("rep", "treatment", "down", "along", "twist")
  parts <- lFormula(reformulate(c(fixed, sprintf("(1 | %s)", c(names(terms), "row", "col"))), "y"), plots)
  columns <- setNames(parts$reTrms$Ztlist, names(parts$reTrms$cnms))
  columns[names(terms)] <- lapply(terms, function(term) Matrix(t(term), sparse = TRUE))
  parts$reTrms$Zt <- do.call(rbind, unname(columns))
  deviance <- do.call(mkLmerDevfun, parts)
  best <- optimizeLmer(deviance, optimizer = "bobyqa", control = list(rhoend = 1e-10, maxfun = 1e5))
  model <- mkMerMod(environment(deviance), best, parts$reTrms, parts$fr)
  found <- of_coefficients(reformulate(fixed), plots, fixef(model), vcov(model))
  c(found, list(parameters = variances(model), log_likelihood = c(logLik(model))))
}

cases$spline <- of_spline(field, c(5, 7))
cases$spline_few_segments <- of_spline(square, c(4, 3))

# One line a case ------------------------------------------------------------------------------------------

packages <- c("lme4", "lmerTest", "pbkrtest", "emmeans", "nlme", "spatialreg", "spdep")
versions <- c(R = as.character(getRversion()), sapply(packages, function(name) as.character(packageVersion(name))))
as_json <- function(value) jsonlite::toJSON(value, auto_unbox = TRUE, digits = I(8))
entries <- sprintf('  "%s": %s', names(cases), sapply(cases, as_json))
writeLines(
  c(sprintf('{"versions": %s, "cases": {', as_json(as.list(versions))), paste(entries, collapse = ",\n"), "}}"),
  "tests/peers/values.json"
)
