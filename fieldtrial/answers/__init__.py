"""What a report tells, with no formatting."""
