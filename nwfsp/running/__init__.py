"""What a run consists of: an algorithm with its parameters, a budget, a warm-up and perhaps a fork."""
