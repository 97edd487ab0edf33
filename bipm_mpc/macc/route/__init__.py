"""What a route means for the plan: its speed envelopes, its stops, and the long view for energy."""
