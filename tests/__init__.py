"""Tests of the integration and its library."""
