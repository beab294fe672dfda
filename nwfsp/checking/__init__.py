"""The independent checker of plans.

`terms`, `hours`, `rules` and `replans` are plain Python, and import nothing from the rest of nwfsp. A fault in a solver
or in the code that builds timetables therefore cannot hide itself. `inputs` translates our objects into their terms,
and `plans` has the calls that the commands make.
"""
