# The published algorithms in plain R and JAGS, for timing. Usage: Rscript baselines.R TASK DATA.csv
# Each task prints its CPU seconds, its median MSY and, for MCMC, its least effective sample size.
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
data <- read.csv(arguments[2])
catch <- data$catch
years <- length(catch)
set.seed(1)

# Zhou 2018: one call of optimize() for each draw. The draws of r and B/K come with the data.
ocom <- function() {
  draws <- read.csv(arguments[3])
  miss <- function(K, r, target) {
    B <- numeric(years + 1)
    B[1] <- K
    for (t in seq_len(years)) B[t + 1] <- max(min(B[t] + r * B[t] * (1 - B[t] / K) - catch[t], K), 0)
    if (B[years] > 0) abs(B[years] / K - target) else 1e4 * K
  }
  K <- mapply(function(r, target) optimize(miss, c(1, 200) * max(catch), r, target)$minimum, draws$r, draws$final_b_k)
  c(median(draws$r * K / 4), NA)
}

# Haddon 2018: a loop over pairs, with the starting levels as a vector.
catch_msy <- function() {
  levels <- seq(0.15, 0.7, 0.025)
  stage <- function(r_range, K_range) {
    r <- runif(20000, r_range[1], r_range[2])
    K <- runif(20000, K_range[1], K_range[2])
    passes <- function(r, K) {
      B <- levels * K * rlnorm(length(levels), 0, 0.025)
      ok <- B <= K
      for (taken in catch) {
        B <- (B + r * B * (1 - B / K) - taken) * rlnorm(length(levels), 0, 0.025)
        ok <- ok & B >= taken & B <= K
      }
      any(ok & B / K >= 0.05 & B / K <= 0.5, na.rm = TRUE)
    }
    data.frame(r, K, MSY = r * K / 4)[mapply(passes, r, K), ]
  }
  first <- stage(c(0.1, 0.6), c(1, 60) * max(catch))
  most <- min(first$K[first$r < 0.11], max(first$K[log(first$MSY) < mean(log(first$MSY))]))
  c(median(stage(c(0.1, min(0.6, 1.2 * max(first$r))), c(0.9 * min(first$K), most))$MSY), NA)
}

mcmc <- function(model, inputs, start, chains, burn, kept, thin) {
  suppressMessages(library(rjags))
  inits <- lapply(seq_len(chains), function(i) c(start, .RNG.name = "base::Mersenne-Twister", .RNG.seed = i))
  sampler <- jags.model(textConnection(model), inputs, inits, chains, n.adapt = 1000, quiet = TRUE)
  update(sampler, burn - 1000, progress.bar = "none")
  draws <- coda.samples(sampler, c("K", "r", "MSY", "last"), kept, thin, progress.bar = "none")
  c(median(as.matrix(draws)[, "MSY"]), min(effectiveSize(draws)))
}

# Geng 2020: four chains of 85,000.
production <- function(pella) {
  growth <- if (pella) "r / p * P[t] * (1 - pow(P[t], p))" else "r * P[t] * (1 - P[t])"
  shape <- if (pella) "p ~ dunif(0, 1)" else "p <- 1"
  model <- paste("model {
    r ~ dunif(0, 0.5); log_K ~ dunif(log(largest), log(50 * largest)); K <- exp(log_K)
    log_q ~ dunif(-20, 0); tau ~ dgamma(0.001, 0.001);", shape, "
    P[1] <- 1
    for (t in 1:n) {
      P[t + 1] <- max(P[t] +", growth, "- C[t] / K, 1e-9)
      y[t] ~ dnorm(log_q + log_K + log(P[t]), tau)
    }
    alive ~ dbern(step(P[n + 1] - 1e-8))
    MSY <- r * K * pow(1 + p, -1 / p) / (1 + p); last <- P[n]
  }")
  inputs <- list(C = catch, y = log(data$cpue), n = years, largest = max(catch), alive = 1)
  K <- 25 * max(catch)
  mcmc(model, inputs, list(r = 0.3, log_K = log(K), log_q = log(data$cpue[1] / K), tau = 10), 4, 5000, 80000, 40)
}

# The swordfish run, at JABBA's default length: two chains of 30,000.
state_space <- function() {
  index <- as.matrix(data[, startsWith(names(data), "I_")])
  seen <- which(!is.na(index), arr.ind = TRUE)
  model <- "model {
    K ~ dlnorm(log(250000), pow(0.8326, -2)); r ~ dlnorm(log(0.42), pow(0.37, -2))
    start ~ dlnorm(0, pow(0.2462, -2)); process ~ dgamma(4, 0.01)
    P[1] ~ dlnorm(log(start), 1e4)
    for (t in 2:n) {
      P[t] ~ dlnorm(log(max(P[t - 1] + r * P[t - 1] * (1 - P[t - 1]) - C[t - 1] / K, 0.001)), ifelse(noisy[t], process, 1e4))
    }
    for (t in 1:n) { zero[t] ~ dnorm(max(log(P[t] / 1.1), 0) + min(log(P[t] / 0.02), 0), 1000) }
    for (i in 1:m) { q[i] ~ dunif(0, 1000); extra[i] ~ dgamma(0.001, 0.001) }
    for (j in 1:count) { y[j] ~ dnorm(log(q[series[j]] * K * P[year[j]]), 1 / (fixed[j] + 1 / extra[series[j]])) }
    MSY <- r * K / 4; last <- P[n]
  }"
  inputs <- list(
    C = catch, n = years, m = ncol(index), noisy = as.integer(data$year >= 1989), zero = numeric(years),
    count = nrow(seen), year = seen[, 1], series = seen[, 2], y = log(index[seen]),
    fixed = as.matrix(data[, startsWith(names(data), "fixedvar")])[seen]
  )
  start <- list(K = 150000, r = 0.42, start = 1, process = 400, q = unname(colMeans(index, na.rm = TRUE)) / 1e5, extra = rep(50, ncol(index)))
  mcmc(model, inputs, start, 2, 5000, 25000, 5)
}

# Random vessels in Mexican landings, by lme4. It has no MSY.
mexico <- function() {
  lme4::lmer(log(catch) ~ factor(year) + factor(month) + log(days) + (1 | vessel), data)
  c(NA, NA)
}
if (task == "mexico") invisible(mexico()) # to load and warm it

tasks <- list(
  mexico = mexico,
  ocom = ocom, catch_msy = catch_msy, state_space = state_space,
  schaefer = function() production(FALSE), pella = function() production(TRUE)
)
seconds <- system.time(result <- tasks[[task]]())
cat(seconds[["user.self"]] + seconds[["sys.self"]], result, "\n")
