"""Every decision about an attempt, without input, output or a clock."""
