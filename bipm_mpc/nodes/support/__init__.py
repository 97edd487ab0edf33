"""What the nodes share: topics, messages, parameters, timers and processes."""
