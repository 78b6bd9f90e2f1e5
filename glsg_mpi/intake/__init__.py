"""Other people's data, from their files to one description of fields on a grid.

The subfolders are the three steps: `containers/` opens a file, `meaning/` says what its variables are, and `grids/`
places them in space and time. The files here and in `domains/` put the steps together:

    Source       the open files, or a Dataset
    UserData     the height, the velocities and the records that they hold
    Domain       those fields on a grid, with their units. It is a PeriodicBox or an OpenMap
    Snapshot     one record of a periodic box, with the frame that takes it to model units
    HeightMaps   every map of a height alone, for the currents
"""
