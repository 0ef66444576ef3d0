"""The virtual bench: seeded physics behind real instrument dialects."""
