"""Every option, declared once, and how it is named to users. It is free of numpy."""
