"""What a person has transcribed or corrected, on its way into training."""
