"""What the leader holds of each task beside the core: its messages, its inputs and its limits."""
