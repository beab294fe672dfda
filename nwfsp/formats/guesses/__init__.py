"""The rules that guess what a table means, and their vocabulary."""
