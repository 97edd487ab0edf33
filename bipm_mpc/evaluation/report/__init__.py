"""What is stored and shown of a run, and of several side by side."""
