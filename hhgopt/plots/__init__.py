"""Draws results."""

import os

from hhgopt.cache import cache_folder

# matplotlib wants a writable folder before it is imported, and the home folder may be none.
if not os.access(os.environ.get("HOME", "."), os.W_OK) and (_folder := cache_folder("matplotlib")):
    os.environ.setdefault("MPLCONFIGDIR", str(_folder))
