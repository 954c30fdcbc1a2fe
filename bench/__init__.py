"""Benchmarks, and the naive code that they and the tests compare fastrel with."""
