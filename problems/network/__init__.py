"""Plants, distribution centers and base stock over many periods."""
