"""From a field to what one atom emits and loses. Each atom has a folder of its own."""
