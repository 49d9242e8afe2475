"""A package for each tool whose files become studies, and what those packages share."""
