"""Everything that can fit a nuisance function, behind one small protocol."""
