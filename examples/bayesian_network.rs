//! The marginals and the most probable state of a graphical model in the UAI format.
//!
//! `cargo run --features io --example bayesian_network -- [MODEL [EVIDENCE [VARIABLE]]]`
//!
//! A marginal is one expression, the product of all the tables, which the planner factors.
//! Naming a variable asks for its marginal alone.

mod support;

use einstream::{Engine, Expr, Operand, Semiring, Tensor, tensor};
use std::io::Write;
use support::{Result, number};

/// Rain, a sprinkler that depends on it, and wet grass, which is observed. State 1 is "yes".
const MODEL: &str = "BAYES  3  2 2 2  3  1 0  2 0 1  3 0 1 2
    2  0.8 0.2    4  0.6 0.4 0.99 0.01    8  1 0 0.1 0.9 0.2 0.8 0.01 0.99";
const EVIDENCE: &str = "1  2 1";

struct Network {
    /// How many states each variable has.
    states: Vec<usize>,
    /// The variables and the table of each factor. Factor `v` marks the allowed states of `v`.
    factors: Vec<(Vec<usize>, Tensor<f64>)>,
}

impl Network {
    fn parse(text: &str) -> Result<Self> {
        let mut words = text.split_whitespace().skip(1);
        let states: Vec<usize> = list(&mut words)?;
        let count = number(words.next().ok_or("the model has no factors")?)?;
        let scopes = (0..count).map(|_: usize| list(&mut words)).collect::<Result<Vec<_>>>()?;
        let mut factors = Vec::new();
        for (variable, &n) in states.iter().enumerate() {
            factors.push((vec![variable], Tensor::from_dense(&[n], vec![1.0; n])?));
        }
        for scope in scopes {
            let shape: Option<Vec<_>> =
                scope.iter().map(|&v: &usize| states.get(v).copied()).collect();
            let shape = shape.ok_or("a factor has an unknown variable")?;
            factors.push((scope, Tensor::from_dense(&shape, list(&mut words)?)?));
        }
        Ok(Self { states, factors })
    }

    fn observe(&mut self, variable: usize, state: usize) -> Result {
        let &n = self.states.get(variable).ok_or("the evidence has an unknown variable")?;
        let allowed = (0..n).map(|other| f64::from(other == state)).collect();
        self.factors[variable].1 = Tensor::from_dense(&[n], allowed)?;
        Ok(())
    }

    /// Sums every other variable out of the product of the factors.
    fn marginal(&self, engine: &Engine, variable: usize, semiring: Semiring) -> Result<Vec<f64>> {
        let index = |variable: &usize| format!("x{variable}");
        let names: Vec<_> = (0..self.factors.len()).map(|n| format!("f{n}")).collect();
        let named = || names.iter().zip(&self.factors);
        let joint: Expr = named().map(|(name, f)| tensor(name, f.0.iter().map(index))).product();
        let tables: Vec<_> = named().map(|(name, f)| (&**name, &f.1 as &dyn Operand)).collect();
        Ok(engine.eval(&joint.output([index(&variable)]).over(semiring), &tables)?)
    }
}

/// A count, and then that many numbers.
fn list<'a, T: std::str::FromStr>(words: &mut impl Iterator<Item = &'a str>) -> Result<Vec<T>> {
    let mut next = || words.next().ok_or("the model ends early");
    (0..number::<usize>(next()?)?).map(|_| number(next()?)).collect()
}

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> Result {
    let mut network = Network::parse(&support::text_or(arguments.first(), MODEL)?)?;
    let evidence =
        support::text_or(arguments.get(1), if arguments.is_empty() { EVIDENCE } else { "" })?;
    // After a count come pairs of a variable and its state.
    let evidence: Vec<_> = evidence.split_whitespace().map(number).collect::<Result<_>>()?;
    for pair in evidence.rchunks_exact(2) {
        network.observe(pair[0], pair[1])?;
    }

    let engine = Engine::new()?;
    let (normalise, choose) =
        ("p(x) = w(x) / sum(y, w(y))".parse()?, "s = argmax(x, w(x))".parse()?);
    let only: Option<usize> = arguments.get(2).map(|word| number(word)).transpose()?;
    for variable in only.map_or(0..network.states.len(), |v| v..v.saturating_add(1)) {
        let weights = network.marginal(&engine, variable, Semiring::PlusTimes)?;
        let marginal: Vec<f64> = engine.eval(&normalise, &[("w", &weights)])?;
        if marginal.iter().any(|p| p.is_nan()) {
            return Err("the evidence is impossible".into());
        }
        writeln!(out, "x{variable}: {marginal:.8?}")?;
    }
    if only.is_some() {
        return Ok(());
    }

    // Max-times gives the best weight for each state. Fixing each choice keeps ties consistent.
    let mut choices = Vec::new();
    for variable in 0..network.states.len() {
        let best = network.marginal(&engine, variable, Semiring::MaxTimes)?;
        let state = engine.eval(&choose, &[("w", &best)])?;
        network.observe(variable, state)?;
        choices.push(state);
    }
    Ok(writeln!(out, "most probable: {choices:?}")?)
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
