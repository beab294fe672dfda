"""The independent checker of plans.

`terms`, `hours`, `rules`, `replans` and `stability` are plain Python, and import nothing else of nwfsp. A fault
in a solver or in the code that builds timetables therefore cannot hide itself. `inputs` translates our objects into
their terms, and `plans` has the calls that the commands make.
"""
