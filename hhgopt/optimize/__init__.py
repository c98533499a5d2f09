"""Line search, quasi-Newton ascent and global search, on plain vectors."""
