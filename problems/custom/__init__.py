"""Problems that the toolkit has never seen: a user's own subclass, or an SMPS file."""
