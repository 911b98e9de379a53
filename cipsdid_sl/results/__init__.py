"""The handles that users hold. They are thin, and delegate downward."""
