"""A company's whole network, with its contracts, its stock and its risk register."""
