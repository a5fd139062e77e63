# Seconds that one R package takes for adjusted means with standard errors: Rscript peers.R PACKAGE FILE [FAMILY]
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(arguments[1], character.only = TRUE))
plots <- subset(read.csv(arguments[2]), !is.na(y))
plots$treatment <- factor(plots$treatment)
plots$rep <- factor(plots$rep)
plots$row_in_rep <- interaction(plots$rep, plots$row, drop = TRUE)
plots$col_in_rep <- interaction(plots$rep, plots$col, drop = TRUE)
means <- y ~ 0 + treatment + rep

counted <- function() {
  plots$plot <- factor(seq_len(nrow(plots)))
  model <- update(means, ~ . + (1 | row_in_rep) + (1 | col_in_rep) + (1 | plot))
  if (arguments[3] == "binomial") model <- update(model, cbind(y, plants - y) ~ .)
  vcov(glmer(model, data = plots, family = arguments[3]))
}

fit <- if (length(arguments) > 2) counted else switch(arguments[1],
  lme4 = function() vcov(lmer(update(means, ~ . + (1 | row_in_rep) + (1 | col_in_rep)), data = plots)),
  spatialreg = function() {
    adjacent <- spdep::dnearneigh(as.matrix(plots[c("row", "col")]), d1 = 0, d2 = 1)
    weights <- spdep::nb2listw(adjacent, style = "B", zero.policy = TRUE)
    errorsarlm(means, data = plots, listw = weights, method = "Matrix", zero.policy = TRUE, interval = c(-0.249, 0.249))
  }
)

seconds <- function() system.time(suppressWarnings(suppressMessages(fit())))[["elapsed"]]
times <- seconds()
if (times < 5) times <- replicate(3, seconds())
cat(median(times))
