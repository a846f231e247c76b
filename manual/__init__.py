"""What builds the manual: its generated tables, its pictures and its site."""
