"""Plain data: a shop, a plan for it, and what a run returns. Nothing here imports a solver or a reader."""
