"""The engine for plants: one builder of timetables, and one search on the list of decisions that it takes."""
