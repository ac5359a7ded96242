from __future__ import annotations

from typing import Any

import numpy as np


class Dispatch:
    """Hooks that NumPy and CasADi call. Their modules build on this one, so are imported late."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        from .ufuncs import call_ufunc

        return call_ufunc(ufunc, method, *inputs, **keywords)

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        from .functions import call_function

        return call_function(function, args, keywords)

    def __SX__(self) -> Any:
        from .casadi_values import to_matrix

        return to_matrix(self)
