"""The mixed-model equations and their likelihood."""
