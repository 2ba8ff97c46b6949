"""The scheduler: client API, state, policy, supervisor links and store."""
