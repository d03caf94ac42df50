"""The Explore and Compare pages."""
