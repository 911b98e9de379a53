"""Li and Matsushita's design: two periods, with effects as curves over a policy."""
