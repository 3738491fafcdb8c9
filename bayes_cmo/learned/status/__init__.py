"""B/B_MSY predicted from a catch history alone."""

from bayes_cmo.learned.status._features import Features, vector, with_hindsight
from bayes_cmo.learned.status._features import up_to_last_year as catch_features
from bayes_cmo.learned.status._model import StatusModel, load_model
from bayes_cmo.learned.status._train import (
    MIN_SPECIES,
    MIN_YEARS,
    Series,
    folds,
    train_status_model,
    training_series,
)
from bayes_cmo.learned.status._zhou_predictors import NAMES, predictors
