"""Spreadsheets: jobs, setups and orders."""
