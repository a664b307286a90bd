"""Messages, their codec and their transport. Internal to Colane."""
