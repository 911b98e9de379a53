"""The periods of a long table, their order, and when each unit's treatment starts."""
