"""The radio: links, delay and loss. Internal to Colane."""
