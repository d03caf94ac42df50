"""Finding dust, hairs, scratches and cracks. See docs/repair.md."""
