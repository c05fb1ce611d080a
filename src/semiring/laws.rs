//! Tries a semiring's laws, the declared ones included, on sample values.

use super::algebra::Algebra;
use super::choice::Semiring;
use super::element::{Element, from_numbers, to_numbers};
use super::formula::{Kind, Number};
use crate::{Error, Result};

/// A law's statement, and the values of its two sides.
type Instance = (&'static str, Vec<Number>, Vec<Number>);

impl Semiring {
    /// Tries every law on every triple drawn from `samples`, zero, one and the terminal value.
    ///
    /// The error names the first law broken, and the values that break it. Floats need agree only
    /// to about half their digits. Time grows as the cube of the number of samples.
    pub fn check_laws<T: Element>(&self, samples: &[T]) -> Result<()> {
        let algebra = self.algebra(T::LAYOUT)?;
        let mut values: Vec<_> = samples.iter().copied().map(to_numbers).collect();
        values.extend([algebra.zero.clone(), algebra.one.clone()]);
        values.extend(algebra.terminal.clone());
        let check = |arguments: &[&Vec<Number>], laws: Vec<Instance>| {
            let Some((law, left, right)) = laws.iter().find(|(_, a, b)| !agree(a, b)) else {
                return Ok(());
            };
            let show = |value: &[Number]| format!("{:?}", from_numbers::<T>(value));
            let named = ["a", "b", "c"].iter().zip(arguments);
            let named: Vec<_> = named.map(|(name, x)| format!("{name} = {}", show(x))).collect();
            let (named, left, right) = (named.join(", "), show(left), show(right));
            Err(Error::BrokenLaw(format!(
                "{self} breaks `{law}` at {named}: the sides are {left} and {right}"
            )))
        };
        values.iter().try_for_each(|a| check(&[a], laws_of_one(&algebra, a)))?;
        let pairs = || values.iter().flat_map(|a| values.iter().map(move |b| (a, b)));
        pairs().try_for_each(|(a, b)| check(&[a, b], laws_of_two(&algebra, a, b)))?;
        pairs().try_for_each(|(a, b)| {
            values.iter().try_for_each(|c| check(&[a, b, c], laws_of_three(&algebra, a, b, c)))
        })
    }
}

fn laws_of_one(algebra: &Algebra, a: &[Number]) -> Vec<Instance> {
    let Algebra { zero, one, add, multiply, .. } = algebra;
    let mut laws = vec![
        ("0 + a = a", add.combine(zero, a), a.to_vec()),
        ("1 * a = a", multiply.combine(one, a), a.to_vec()),
        ("a * 1 = a", multiply.combine(a, one), a.to_vec()),
        ("0 * a = 0", multiply.combine(zero, a), zero.clone()),
        ("a * 0 = 0", multiply.combine(a, zero), zero.clone()),
    ];
    if algebra.idempotent {
        laws.push(("a + a = a", add.combine(a, a), a.to_vec()));
    }
    if let Some(terminal) = &algebra.terminal {
        laws.push(("terminal + a = terminal", add.combine(terminal, a), terminal.clone()));
    }
    if let Some(negate) = &algebra.negate {
        laws.push(("a + -a = 0", add.combine(a, &negate.evaluate(a)), zero.clone()));
    }
    if let Some(divide) = &algebra.divide {
        laws.push(("a / 1 = a", divide.combine(a, one), a.to_vec()));
    }
    laws
}

fn laws_of_two(algebra: &Algebra, a: &[Number], b: &[Number]) -> Vec<Instance> {
    let Algebra { one, add, multiply, .. } = algebra;
    let mut laws = vec![("a + b = b + a", add.combine(a, b), add.combine(b, a))];
    if algebra.commutative {
        laws.push(("a * b = b * a", multiply.combine(a, b), multiply.combine(b, a)));
    }
    if let Some(divide) = &algebra.divide
        && agree(&divide.combine(b, b), one)
    {
        laws.push(("(a / b) * b = a", multiply.combine(&divide.combine(a, b), b), a.to_vec()));
    }
    laws
}

fn laws_of_three(algebra: &Algebra, a: &[Number], b: &[Number], c: &[Number]) -> Vec<Instance> {
    let add = |x: &[Number], y: &[Number]| algebra.add.combine(x, y);
    let times = |x: &[Number], y: &[Number]| algebra.multiply.combine(x, y);
    vec![
        ("(a + b) + c = a + (b + c)", add(&add(a, b), c), add(a, &add(b, c))),
        ("(a * b) * c = a * (b * c)", times(&times(a, b), c), times(a, &times(b, c))),
        ("a * (b + c) = a * b + a * c", times(a, &add(b, c)), add(&times(a, b), &times(a, c))),
        ("(a + b) * c = a * c + b * c", times(&add(a, b), c), add(&times(a, c), &times(b, c))),
    ]
}

fn agree(left: &[Number], right: &[Number]) -> bool {
    left.iter().zip(right).all(|(a, b)| {
        let tolerance = match a.kind() {
            Kind::F32 => 1e-4,
            Kind::F64 => 1e-8,
            _ => return a == b,
        };
        let (a, b) = (a.to_float(), b.to_float());
        let (gap, scale) = ((a - b).abs(), a.abs().max(b.abs()).max(1.0));
        a == b || (a.is_nan() && b.is_nan()) || (gap.is_finite() && gap <= tolerance * scale)
    })
}
