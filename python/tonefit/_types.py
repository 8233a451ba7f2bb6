"""The kinds of value that several arguments take."""

import os
from datetime import timedelta
from typing import TypeAlias

import numpy as np

Path: TypeAlias = str | os.PathLike[str]
Span: TypeAlias = int | str | timedelta | np.timedelta64
Name: TypeAlias = str | int
Pair: TypeAlias = str | tuple[Name, Name]
Frequency: TypeAlias = float | str
