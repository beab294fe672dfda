"""Search an algorithm's parameters with Optuna. Each evaluation is an ordinary run."""
