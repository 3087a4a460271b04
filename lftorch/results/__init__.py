"""Estimates, and what a solve or a sweep returns."""
