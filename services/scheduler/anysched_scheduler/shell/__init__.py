"""Everything that connects the core to sockets, the store and the clock."""
