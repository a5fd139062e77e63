"""The methods side by side, the recommendation and the verdict."""
