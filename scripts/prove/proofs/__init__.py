"""What each combinator means, and the invariants of its loops. Invariants are not trusted."""
