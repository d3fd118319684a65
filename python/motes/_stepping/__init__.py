"""What all runs in time share: their schedule, their saved states and their checkpoints."""
