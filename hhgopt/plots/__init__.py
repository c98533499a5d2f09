"""What the figures of both programs share: their style, and the figure of a sweep."""
