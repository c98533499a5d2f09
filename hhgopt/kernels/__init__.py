"""What the compiled propagators share: packs, compiling and the stepping loop."""
