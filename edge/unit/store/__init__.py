"""What a unit keeps on its disk."""
