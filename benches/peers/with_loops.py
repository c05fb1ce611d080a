"""The C loops, from the library that `make race` builds."""

import ctypes
from pathlib import Path

BUILD = Path(__file__).resolve().parents[2] / "target" / "race"
LOOPS = ctypes.CDLL(str(BUILD / "loops.so"))
