"""From a file to rows of cells, and from a cell to a time or a date."""
