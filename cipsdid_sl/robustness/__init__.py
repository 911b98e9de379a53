"""How far an estimate survives violations of parallel trends (Rambachan and Roth, 2023)."""
