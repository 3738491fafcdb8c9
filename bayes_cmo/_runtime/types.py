"""Type aliases used throughout the package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[Any]
type Seed = int | np.random.Generator | None

#: A PyTensor variable, or an array where one formula serves both.
type Tensor = Any
