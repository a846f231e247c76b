"""From the words and constants that the planner has chosen for each cost, to the graph."""
