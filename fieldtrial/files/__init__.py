"""A user's file in, trials out: decoding, headers, workbooks and field maps."""
