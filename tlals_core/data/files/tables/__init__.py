"""Tables, whatever their format: from cells to arrays, and from fills back to cells."""
