"""Capacitated facility location, with uncertain demand and site outages."""
