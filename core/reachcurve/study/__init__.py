"""Whole studies: admitting, running, scoring and planning them; and live campaigns."""
