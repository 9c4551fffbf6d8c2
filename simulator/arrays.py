"""Array types, and the one margin that the simulator allows on a volume."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]

FLOAT_ERROR_UL = 1e-6
