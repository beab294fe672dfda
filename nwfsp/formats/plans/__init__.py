"""The readers of plans: our own timetables, and lists of jobs."""
