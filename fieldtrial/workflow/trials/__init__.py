"""One trial, or one series: reading it and analysing it."""
