"""The one review of the Sources columns that no known header explains.

A column is harmless and passed over in silence, or it contradicts the reading, or it leaves an
assumption. A contradiction is read rightly where that is plain, and is otherwise an error that
names the column. An assumption is a warning with the code `assumed`.

`columns.py` settles which columns are read. `statements.py` then holds the rest against each tube.
"""
