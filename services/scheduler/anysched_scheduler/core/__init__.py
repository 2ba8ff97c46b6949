"""Every scheduling decision, without input, output or a clock."""
