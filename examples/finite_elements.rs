//! Solves `u - κ Δu = f` on the unit square with bilinear elements and insulated edges, for several
//! `κ`. The matrix is built once, and each `κ` assembles new values into its pattern.
//!
//! `cargo run --features io --example finite_elements -- [ELEMENTS_ALONG_A_SIDE]`
//!
//! `f` is chosen so that `u = cos(πx) cos(πy)`. The error must fall as the square of the spacing.

mod support;

use einstream::ndarray::{Array2, array};
use einstream::{Engine, Program, sprs::CsMat};
use std::f64::consts::PI;
use std::io::Write;
use support::Result;

/// A square's stiffness and mass are Kronecker products of an interval's, `s` and `m`.
const ELEMENT: &str = "S(2*a + b, 2*c + d) = s(a,c) * m(b,d) + m(a,c) * s(b,d);
                       M(2*a + b, 2*c + d) = m(a,c) * m(b,d)";

const MATRIX: &str = "K(node(e,a), node(e,b)) = M(a,b) + kappa * S(a,b)";

const LOAD: &str = "f(i) = (1 + 2 * pi^2 * kappa) * exact(i);
                    load(node(e,a)) = M(a,b) * f(node(e,b))";

const CONJUGATE_GRADIENTS: &str = "q(i) = K(i,j) * p(j);
                                   before = r(i)^2;
                                   step = before / sum(i, p(i) * q(i));
                                   u(i) += step * p(i);
                                   r(i) += -step * q(i);
                                   after = r(i)^2;
                                   next(i) = r(i) + after / before * p(i)";

fn solve(engine: &Engine, k: &CsMat<f64>, load: Vec<f64>) -> Result<Vec<f64>> {
    let step = CONJUGATE_GRADIENTS.parse::<Program>()?.with_results(["u", "r", "next", "after"]);
    let (mut u, mut r, mut p) = (vec![0.0; load.len()], load.clone(), load);
    for _ in 0..10 * k.rows() {
        let mut new = engine.run::<f64>(&step, &[("K", k), ("u", &u), ("r", &r), ("p", &p)])?;
        (u, r, p) = (new.take("u")?, new.take("r")?, new.take("next")?);
        if new.take::<f64>("after")? < 1e-24 {
            return Ok(u);
        }
    }
    Err("no convergence".into())
}

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> Result {
    let n = support::number_or(arguments.first(), std::num::NonZero::try_from(16_usize)?)?.get();
    let h = 1.0 / n as f64;
    let node =
        Array2::from_shape_fn((n * n, 4), |(e, a)| (e / n + a / 2) * (n + 1) + e % n + a % 2);
    let wave = |steps: usize| (PI * h * steps as f64).cos();
    let exact = Vec::from_iter((0..=n).flat_map(|y| (0..=n).map(move |x| wave(x) * wave(y))));

    let engine = Engine::new()?;
    let (s, m) = (array![[1.0, -1.0], [-1.0, 1.0]] / h, array![[2.0, 1.0], [1.0, 2.0]] * h / 6.0);
    let element = ELEMENT.parse::<Program>()?.with_results(["S", "M"]);
    let mut element = engine.run::<f64>(&element, &[("s", &s), ("m", &m)])?;
    let (s, m): (Array2<f64>, Array2<f64>) = (element.take("S")?, element.take("M")?);

    let mut assemble = engine.compile::<CsMat<f64>>(
        &MATRIX.parse()?,
        &[("node", &node), ("M", &m), ("S", &s), ("kappa", &0.0)],
    )?;
    let mut k = assemble.run(&[&node, &m, &s, &0.0])?;
    writeln!(out, "{} unknowns, {} entries", k.rows(), k.nnz())?;
    for kappa in [0.1, 1.0, 10.0] {
        assemble.run_into_pattern(&[&node, &m, &s, &kappa], &mut k)?;
        let mut load = engine.run::<f64>(
            &LOAD.parse()?,
            &[("node", &node), ("M", &m), ("kappa", &kappa), ("pi", &PI), ("exact", &exact)],
        )?;
        let u = solve(&engine, &k, load.take("load")?)?;
        let error: f64 = engine
            .eval(&"e = max(i, abs(u(i) - exact(i)))".parse()?, &[("u", &u), ("exact", &exact)])?;
        writeln!(out, "kappa {kappa}: largest error {error:.2e}")?;
        if error.is_nan() || error > h * h {
            return Err("the error is larger than the mesh explains".into());
        }
    }
    Ok(())
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
