"""Compiled primitives for several lines, under any objective and in any plant."""
