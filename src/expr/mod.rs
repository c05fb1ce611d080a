//! Named-index expressions: the builder, the parsers, their checks and the canonical shape.
