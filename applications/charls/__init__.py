"""The pension analysis of Li and Matsushita, from the raw CHARLS files."""
