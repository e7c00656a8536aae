"""Clients, poll tables and routes."""
