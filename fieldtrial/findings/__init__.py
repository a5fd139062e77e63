"""What any set of means says: ranks, letters, the LSD and the sentences."""
