"""The quality service: stateless controllers that turn a schedule into a plan."""
