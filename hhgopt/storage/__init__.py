"""Result files, and the files that users bring."""
