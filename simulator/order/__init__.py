"""order.json: the start state, the limits and the promises of a run, and its steps."""
