"""The numbers that set one stock's priors in the fishery model."""

import numpy as np

#: The degrees of freedom of each kind of error. The last is for the priors on a fishery's size and
#: its usual pressure. The errors in reference points are normal: with heavy tails they would
#: explain away a large survey, when the likelier cause is a stock that is barely fished.
CATCH_DF, INDEX_DF, PROCESS_DF, PRIOR_DF = 3.0, 5.0, 6.0, 4.0
#: The log error in B_MSY is this much wider above than below, since a stock is more often far worse
#: than it looks than far better.
B_ERROR_SKEW = 2.5
#: The SD, in each year, of the square of log B/K above zero. It makes twice K rare.
CEILING_SD = 0.2

#: Each mean and SD is of a log; a spread is the SD of the log of an SD.
MEANINGS = {
    "F_mean": "nominal F_MSY, which biology gives",
    "F_sd": "its SD",
    "speed_mean": "the curve's F_MSY over the nominal one",
    "yield_mean": "the curve's MSY over the mean of the largest quarter of the catches",
    "yield_sd": "its scale",
    "start_mean": "B/B_MSY on the curve in the first year",
    "start_sd": "its SD",
    "process_mean": "the SD of process error",
    "process_spread": "its spread among stocks",
    "keep": "the share of process error that lasts a year",
    "b_error_mean": "the true B_MSY over the curve's",
    "b_error_sd": "its SD",
    "msy_error_mean": "the true MSY over the curve's",
    "msy_error_sd": "its SD",
    "msy_error_link": "the power of the error in B_MSY that it shares",
    "f_error_mean": "the true F_MSY over the nominal one",
    "f_error_sd": "its SD",
    "f_error_link": "the power of the error in B_MSY that it shares",
    "usual_mean": "the F/F_MSY that a fishery tends to at B_MSY",
    "usual_sd": "its scale",
    "response": "the power of B/B_MSY that this follows",
    "pace": "the share of the way there that F moves in a year",
    "inertia": "the share of a change in biomass that F takes up, since catch is slow to follow",
    "effort_mean": "the scale of the yearly change in log F",
    "effort_spread": "its spread among stocks",
    "first_mean": "the first year's F over the usual one",
    "first_slope": "the power of B/B_MSY that this follows",
    "first_sd": "its scale",
    "power": "the power of biomass that an index follows",
    "walk": "the yearly SD of the random walk in an index's log q",
    "noise_mean": "an index's scale of error, beyond its own SEs",
    "noise_spread": "its spread among indices",
}
NUMBERS = np.dtype([(name, float) for name in MEANINGS])
