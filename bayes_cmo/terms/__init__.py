"""What a model is made of, a file each. `_term` says what a term can do."""

from bayes_cmo.terms._ages import Life, Recruitment
from bayes_cmo.terms._assessed import (
    B_ERROR_SKEW,
    CATCH_DF,
    CEILING_SD,
    INDEX_DF,
    MEANINGS,
    NUMBERS,
    PRIOR_DF,
    PROCESS_DF,
)
from bayes_cmo.terms._by_series import all_free
from bayes_cmo.terms._catch_error import CatchError
from bayes_cmo.terms._curve import Curve, Reference, fox_change
from bayes_cmo.terms._delay import Delay
from bayes_cmo.terms._effort import Effort
from bayes_cmo.terms._estimates import BK, Biomass, F
from bayes_cmo.terms._evidence import Evidence, Piece
from bayes_cmo.terms._fishing import Fishing
from bayes_cmo.terms._gear import Gear
from bayes_cmo.terms._growth import Growth
from bayes_cmo.terms._guide import Driver, Guide, Role, Sighting
from bayes_cmo.terms._index import Index
from bayes_cmo.terms._index_rows import SelectedRows
from bayes_cmo.terms._knots import Knots
from bayes_cmo.terms._lengths import (
    MULTINOMIAL,
    Composition,
    LengthCounts,
    Lengths,
    arrangements,
    count_density,
    drawn_counts,
    too_long,
)
from bayes_cmo.terms._limits import Limits
from bayes_cmo.terms._pressure import PRESSURE_FLOOR, LengthPressure, Pressure
from bayes_cmo.terms._process_error import ProcessError
from bayes_cmo.terms._productivity import Productivity
from bayes_cmo.terms._q_break import QBreak
from bayes_cmo.terms._q_drift import QDrift
from bayes_cmo.terms._q_walk import CurveRows, QWalk
from bayes_cmo.terms._ranges import Ranges
from bayes_cmo.terms._removals import MOST_F, FreeFishing, Removals
from bayes_cmo.terms._scope import Priors, Scope
from bayes_cmo.terms._size import Size
from bayes_cmo.terms._soft_bounds import SoftBounds
from bayes_cmo.terms._start import Start
from bayes_cmo.terms._term import LogLinear, Prediction, Term, normal_density
