"""The same plots on several dates: what sums the dates up, and the tests of time."""
