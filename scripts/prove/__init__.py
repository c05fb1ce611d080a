"""Proves the correctness theorem on the IR that the combinators emit. See docs/proof.md."""
