"""Text, figures, LaTeX, HTML and files, made from a result alone."""
