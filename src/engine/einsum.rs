//! The one-line entry point, with an engine for the whole process.

use super::Engine;
use crate::runtime::lock;
use crate::{Operand, Output, Result, Statement};
use lru::LruCache;
use smallvec::SmallVec;
use std::num::NonZeroUsize;
use std::sync::{LazyLock, Mutex, OnceLock};

const STATEMENTS: NonZeroUsize = NonZeroUsize::new(256).unwrap();

type Orders = SmallVec<[usize; 4]>;

/// Evaluates NumPy's einsum notation over plus-times, or over or-and for booleans.
///
/// State the result's type, as it is not inferred from the operands. They must convert safely to its
/// element type. Errors name them `0`, `1` and so on.
///
/// The code is cached for the whole process. For another semiring or more control, give
/// [`Statement::einsum`] to an [`Engine`].
///
/// ```
/// use einstream::{einsum, ndarray::array};
///
/// let y: Vec<f64> = einsum("ij,j->i", &[&array![[1.0, 2.0], [3.0, 4.0]], &[1.0, 1.0]])?;
/// assert_eq!(y, [3.0, 7.0]);
/// # Ok::<(), einstream::Error>(())
/// ```
pub fn einsum<R: Output>(subscripts: &str, operands: &[&dyn Operand]) -> Result<R> {
    let orders = operands.iter().map(|operand| operand.count_modes()).collect::<Result<_>>()?;
    let statement = parsed(subscripts, orders)?;
    // An einsum's operands are numbered as they are given.
    engine()?.eval_in_order(statement.checked()?, operands.iter().copied())
}

/// A failure to build it is not kept, as its cause may pass.
fn engine() -> Result<&'static Engine> {
    static ENGINE: OnceLock<Engine> = OnceLock::new();
    match ENGINE.get() {
        Some(engine) => Ok(engine),
        None => Engine::new().map(|new| ENGINE.get_or_init(|| new)),
    }
}

fn parsed(subscripts: &str, orders: Orders) -> Result<Statement> {
    static PARSED: LazyLock<Mutex<LruCache<String, (Orders, Statement)>>> =
        LazyLock::new(|| Mutex::new(LruCache::new(STATEMENTS)));
    if let Some((_, statement)) = lock(&PARSED).get(subscripts).filter(|(own, _)| *own == orders) {
        return Ok(statement.clone());
    }
    let statement = Statement::einsum(subscripts, &orders)?;
    lock(&PARSED).put(subscripts.into(), (orders, statement.clone()));
    Ok(statement)
}
