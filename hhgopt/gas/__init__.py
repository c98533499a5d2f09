"""The program for a whole gas: it simulates a source, and designs the best one."""
