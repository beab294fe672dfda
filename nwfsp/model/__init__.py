"""A shop, its objectives, its timetable, and what a run returns."""
