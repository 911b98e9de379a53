"""Speed, scale and agreement, measured beside the first release, a plain R script and R's did."""
