//! Three useful semirings, each written with the public builder alone.

use super::{Semiring, SemiringBuilder, Sym, lift};

/// Builds a definition of this file, none of which is near a limit or shares a `Sym`.
fn finish<T: super::Element>(builder: SemiringBuilder<T>) -> Semiring {
    builder.build().expect("a shipped semiring is well formed")
}

/// Shortest paths with their last step, on `(length, edges, predecessor): (f64, u32, u32)`.
///
/// An edge of weight `w` out of vertex `u` is `(w, 1, u)`. The source is the empty path
/// `(0.0, 0, u32::MAX)`, which is one, and no path is `(f64::INFINITY, u32::MAX, u32::MAX)`, which
/// is zero. A product joins two paths. A sum keeps the shorter, then the one with fewer edges, then
/// the one with the lower predecessor. Counting edges is what keeps the laws, and keeps
/// predecessors from forming a cycle, when some edges weigh nothing.
pub fn shortest_path() -> Semiring {
    type Path = (Sym<f64>, Sym<u32>, Sym<u32>);
    const NO_PATH: (f64, u32, u32) = (f64::INFINITY, u32::MAX, u32::MAX);
    let better = |best: Path, path: Path| {
        let wins_tie = path.1.less(best.1) | (path.1.equal(best.1) & path.2.less(best.2));
        (path.0.less(best.0) | (path.0.equal(best.0) & wins_tie)).select(path, best)
    };
    let join = |first: Path, second: Path| {
        let (length, edges) = (first.0 + second.0, first.1.saturating_add(second.1));
        let predecessor = second.1.equal(0).select(first.2, second.2);
        length.less(f64::INFINITY).select((length, edges, predecessor), lift(NO_PATH))
    };
    let empty_path = (0.0, 0, u32::MAX);
    finish(SemiringBuilder::new("shortest-path", NO_PATH, empty_path, better, join).idempotent())
}

/// Dual numbers `(value, derivative): (f64, f64)`, which differentiate a result in forward mode.
///
/// They have `-` and `/`.
pub fn dual_numbers() -> Semiring {
    let builder = SemiringBuilder::<(f64, f64)>::new(
        "dual-numbers",
        (0.0, 0.0),
        (1.0, 0.0),
        |(a, da), (b, db)| (a + b, da + db),
        |(a, da), (b, db)| (a * b, da * b + a * db),
    );
    let builder = builder.commutative().negate(|(a, da)| (-a, -da));
    finish(builder.divide(|(a, da), (b, db)| (a / b, (da - a / b * db) / b)))
}

/// 2×2 matrices `[f64; 4]`, row by row. They have `-`, and their product does not commute.
pub fn matrices_2x2() -> Semiring {
    let builder = SemiringBuilder::<[f64; 4]>::new(
        "matrices-2x2",
        [0.0; 4],
        [1.0, 0.0, 0.0, 1.0],
        |x, y| std::array::from_fn(|n| x[n] + y[n]),
        |[a, b, c, d], [e, f, g, h]| [a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h],
    );
    finish(builder.negate(|x| x.map(|entry| -entry)))
}
