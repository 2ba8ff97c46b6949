"""Durable tasks, on SQLite or PostgreSQL."""
