"""Writes any file so that it is whole at every moment, whatever kills its writer.

From the top down:

- `safefile` makes each change in a second copy of the file, and then renames that copy over the first.
- `writer` shares the writing of one change among the ranks.
- `openfile` makes, extends and writes the variables of one open file.
- `hdf5` has `Entry`, which describes what to write, and opens files for reading.
- `lock` keeps a second writer out, and `seal` marks a copy that was taken while the file changed.

Mind the order of the calls here. That of the system calls makes a kill safe, and that of the collective ones prevents
hangs.
"""
