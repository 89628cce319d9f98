"""Running the tasks of a long job on workers, and resuming it after a stop."""
