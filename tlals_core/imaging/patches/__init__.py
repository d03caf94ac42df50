"""The patches layout: groups of similar patches, each a small tensor."""
