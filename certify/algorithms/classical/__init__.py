"""Forward-backward and Douglas-Rachford splitting.

The steps are in `refimpl.classical`.
"""
