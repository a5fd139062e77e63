"""From the columns and their roles to the plots and traits of each site."""
