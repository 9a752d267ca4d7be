"""Matrices that a few numbers define. Each can stand wherever a part takes a matrix.

banded        the base class, and a multiple of the identity
differences   the discrete gradient of a signal, an image or a volume
convolution   a filter, such as a blur
"""
