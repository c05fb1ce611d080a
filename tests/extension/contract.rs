//! Kernels keep their side of a level's contract, so a level may rely on it.

use crate::engines::engine_for;
use einstream::codegen::{Function, Value};
use einstream::sprs::CsVec;
use einstream::tensor::{Fibre, Level, LevelFormat, check_level};
use einstream::{Statement, Tensor, reference};

/// Every even coordinate, at half of it. A seek always moves, as its target must be ahead.
struct Evens;

// SAFETY: the code reads no memory. The state is an even coordinate, which rises to the extent.
unsafe impl LevelFormat for Evens {
    fn words(&self) -> impl AsRef<[usize]> {
        []
    }

    fn positions(&self, _: usize, extent: usize) -> Result<usize, String> {
        Ok(extent.div_ceil(2))
    }

    fn entries(&self, _: usize, extent: usize) -> Vec<(usize, usize)> {
        (0..extent).step_by(2).map(|at| (at, at / 2)).collect()
    }

    fn init(f: &Function, _: &Fibre) -> Vec<Value> {
        vec![f.int(0)]
    }

    fn valid(f: &Function, fibre: &Fibre, state: &[Value]) -> Value {
        f.less(state[0], fibre.extent())
    }

    fn index(_: &Function, _: &Fibre, state: &[Value]) -> Value {
        state[0]
    }

    fn position(f: &Function, _: &Fibre, state: &[Value]) -> Value {
        f.div(state[0], 2)
    }

    fn seek(f: &Function, _: &Fibre, state: &[Value], target: Value) -> Vec<Value> {
        vec![f.max(f.add(state[0], 2), f.and(f.add(target, 1), -2))]
    }
}

#[test]
fn level_is_not_asked_to_seek_to_where_it_is() {
    let n = 20;
    check_level(&Evens, 1, n).unwrap();
    let x = Tensor::from_levels([Level::custom(0, n, Evens)], (1..=10_i64).collect()).unwrap();
    let v = CsVec::new(n, vec![1, 2, 5, 7, 8, 11, 12], vec![3_i64; 7]);
    for text in ["r(i) = x(i) * v(i)", "r(i) = x(i) + v(i)"] {
        let statement: Statement = text.parse().unwrap();
        let bindings = [("x", &x as _), ("v", &v as _)];
        let expected = reference::evaluate(&statement, &bindings).unwrap().to();
        assert_eq!(
            engine_for(None, 1).eval::<CsVec<i64>>(&statement, &bindings),
            expected,
            "{text}"
        );
    }
}
