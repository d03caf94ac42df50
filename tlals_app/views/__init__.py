"""What the pages show. Their state and logic live one level up, free of widgets."""
