"""The independent checker of plans.

Its rules are plain Python, and import nothing else of nwfsp. A fault in a solver or in the builder of timetables
therefore cannot hide itself. `inputs` translates our objects into their terms, and `plans` has the calls that the
commands make.
"""
