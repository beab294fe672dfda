"""The units that the times of a shop may have, and how many seconds each one is."""

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400}
