"""Many runs, each passed or failed: manoeuvres, random traffic and recorded traffic."""
