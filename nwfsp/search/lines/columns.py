"""The columns of a node in a plan for several lines.

END is the latest so far. The last three are sums up to the node, as in a `completion.Timeline`.
"""

NEXT, BEFORE, LINE, PLACE, END, COST, LATE, WAITS = range(8)
