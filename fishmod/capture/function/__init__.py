"""What a capture model is once its parameters are known: curves, averages over hauls, L50."""
