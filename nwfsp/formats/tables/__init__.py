"""The readers of planners' tables. They obey layouts, and guess nothing."""
