"""What is known of parts at all points: definiteness, constants, properties and their rules."""
