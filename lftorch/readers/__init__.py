"""Readers for the files that describe a job."""
