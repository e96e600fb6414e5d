"""The pandas type of text, which must not depend on pandas' version or on its options."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

# Text, with NaN where it is missing. Before pandas 3, "str" would turn a missing value into the word "None".
_STRING: Any = pd.StringDtype
TEXT: pd.StringDtype = _STRING("pyarrow_numpy") if pd.__version__.startswith("2.2.") else _STRING("pyarrow", math.nan)
