//! Times a series, and finds the points that cost much more than a neighbour.

use crate::point::Point;

const STEEP: f64 = 1.5;
const ROUNDS: usize = 2;
/// Noise only adds time, so a cliff must survive this many further rounds.
const RETRIALS: usize = 6;

/// Two places in a series.
pub struct Cliff {
    pub at: usize,
    pub beside: usize,
}

pub fn measure(points: &mut [Point]) -> Vec<Cliff> {
    for _ in 0..ROUNDS {
        points.iter_mut().for_each(Point::time);
    }
    for _ in 0..RETRIALS {
        for Cliff { at, beside } in find(points) {
            points[at].time();
            points[beside].time();
        }
    }
    find(points)
}

/// Beside a wider, longer or larger neighbour, a cliff must be steeper in proportion. Otherwise the
/// fixed cost of a row would make one of every first point.
fn find(points: &[Point]) -> Vec<Cliff> {
    let cliff = |at: usize| {
        let rise = |beside: usize| points[at].cost() / points[beside].cost();
        let neighbours = [at.wrapping_sub(1), at + 1].into_iter().filter(|&n| n < points.len());
        let growth = |beside: usize| (points[beside].x as f64 / points[at].x as f64).max(1.0);
        let steep = neighbours.filter(|&n| rise(n) >= STEEP * growth(n));
        steep.max_by(|&a, &b| rise(a).total_cmp(&rise(b))).map(|beside| Cliff { at, beside })
    };
    (0..points.len()).filter_map(cliff).collect()
}
