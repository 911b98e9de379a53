"""Speed, scale, and agreement between the stacks, measured side by side."""
