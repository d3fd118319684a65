"""Independent jobs with a fixed-size record each: run here or on an executor, with or without a checkpoint."""
