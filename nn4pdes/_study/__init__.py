"""Many runs: sweeps and training data."""
