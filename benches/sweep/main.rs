//! Finds cliffs without a peer: the time for each unit of work, on one thread, as a dense width, a
//! row's length or the size grows.
//!
//! Run with `cargo bench --bench sweep [-- WORD... [--points] [--plans]]`. It runs each series whose
//! name has all the words, lists its cliffs, and plots them all. `--points` prints every point, and
//! `--plans` the plans on both sides of each cliff. A word may list alternatives, as in `csr,csc`.

mod cliffs;
mod operands;
mod plot;
mod point;
mod series;
#[path = "../support/mod.rs"]
mod support;

use cliffs::{Cliff, measure};
use plot::Line;
use point::Point;
use support::timing::show;

fn main() -> support::Result {
    let (flags, words): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with("--"));
    let has_flag = |flag: &str| flags.iter().any(|given| given == flag);
    let (mut lines, mut count) = (Vec::new(), 0);
    for series in series::all() {
        let name = format!("{} {}", series.panel, series.variant);
        let has = |word: &str| name.split(' ').any(|own| own == word);
        if !words.iter().all(|choices| choices.split(',').any(has)) {
            continue;
        }
        let mut points = (series.points)();
        let cliffs = measure(&mut points);
        summarise(&name, &points);
        if has_flag("--points") {
            points.iter().for_each(|point| println!("  {}", describe(point)));
        }
        for &Cliff { at, beside } in &cliffs {
            let [at, beside] = [&points[at], &points[beside]];
            let ratio = at.cost() / beside.cost();
            println!("  cliff of {ratio:4.1}x at {}, beside {}", describe(at), describe(beside));
            if has_flag("--plans") {
                println!("{}\nbeside\n{}", at.job.plan(), beside.job.plan());
            }
        }
        count += cliffs.len();
        lines.push(Line {
            panel: series.panel,
            variant: series.variant,
            points: points.iter().map(|point| (point.x as f64, point.cost())).collect(),
            cliffs: cliffs.iter().map(|cliff| cliff.at).collect(),
        });
    }
    if lines.is_empty() {
        return Err("no series has all those words in its name".into());
    }
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/sweep.svg");
    std::fs::write(path, plot::draw(&lines))?;
    let points: usize = lines.iter().map(|line| line.points.len()).sum();
    println!("{count} cliffs in {points} points of {} series, plotted in {path}", lines.len());
    Ok(())
}

fn summarise(name: &str, points: &[Point]) {
    let mut costs: Vec<f64> = points.iter().map(Point::cost).collect();
    costs.sort_by(f64::total_cmp);
    let [least, median, most] = [0, costs.len() / 2, costs.len() - 1].map(|rank| costs[rank]);
    println!("{name:44} {least:7.3} to {most:7.3} ns a unit, median {median:7.3}");
}

fn describe(point: &Point) -> String {
    format!("{:7}: {} ({:.3} ns)", point.x, show(point.seconds), point.cost())
}
