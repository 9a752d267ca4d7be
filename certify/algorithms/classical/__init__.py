"""Forward-backward and Douglas-Rachford splitting."""
