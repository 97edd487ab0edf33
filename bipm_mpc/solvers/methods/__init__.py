"""The methods, each a loop over steps, and the driver that runs one."""
