"""Naive code that shares nothing with fastrel. It reads only the public tables of a network."""
