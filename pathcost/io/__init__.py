"""Study folders, importers and exports."""
