"""From stored runs to tables, statistics, figures and one HTML page."""
