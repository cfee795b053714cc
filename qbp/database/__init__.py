"""`Database`, the user's handle on a collection of songs, and importing files into one.

An import walks the folders (folders.py), reads their tables of titles (title_tables.py), extracts
each file's rows (extraction.py), and stores those in batches (importing.py).
"""

from qbp.database.handle import Database

__all__ = ["Database"]
