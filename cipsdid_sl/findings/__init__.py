"""Plain immutable tables and sentences: estimates, diagnostics and warnings."""
