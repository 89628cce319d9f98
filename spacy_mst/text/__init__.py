"""What a word's characters say: its plain spelling, its marks and its attributes."""
