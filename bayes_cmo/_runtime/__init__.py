"""What every part stands on, with no knowledge of fish: errors, files, workers, compiling."""
