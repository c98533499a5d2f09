"""The free settings of a set-up, and the coordinates in which a search moves them."""
