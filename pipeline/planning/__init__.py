"""The steps from a planner's files to a written plan, which the command and the board share."""
