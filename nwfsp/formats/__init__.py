"""Readers of users' files. The format is detected from the content."""
