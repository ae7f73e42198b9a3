"""Tables, text, pictures and saved models."""
