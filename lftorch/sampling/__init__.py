"""Markov-chain moves, and the samplers made of them."""
