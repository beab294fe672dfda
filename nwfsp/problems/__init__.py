"""A shop together with an objective: the times and values of its plans, its bounds, and the input of the kernels."""
