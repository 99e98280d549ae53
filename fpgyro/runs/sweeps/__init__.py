"""Many runs over a grid of parameters, in parallel, with a store to resume from."""
