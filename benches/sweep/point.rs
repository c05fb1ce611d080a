//! One point of a series: a kept kernel, its operands and its least time.

use crate::support::inputs::Number;
use einstream::{Engine, Kernel, Operand, Statement, Tensor};
use std::hint::black_box;
use std::rc::Rc;
use std::time::{Duration, Instant};

/// How long a point is repeated for in one round.
const ROUND: Duration = Duration::from_millis(1);
/// A plain engine is slow, so it checks one point in this many, which no vector's width divides.
const CHECKED: usize = 7;
const MOST_CHECKED_UNITS: usize = 30_000_000;

pub type Operands = Vec<(&'static str, Rc<dyn Operand>)>;

pub struct Point {
    pub x: usize,
    units: usize,
    pub seconds: f64,
    pub job: Box<dyn Job>,
}

impl Point {
    /// Nanoseconds for each unit of work.
    pub fn cost(&self) -> f64 {
        1e9 * self.seconds / self.units as f64
    }

    /// The first run is not timed, as it fills the caches.
    pub fn time(&mut self) {
        self.job.run();
        let round = Instant::now();
        while round.elapsed() < ROUND {
            let start = Instant::now();
            self.job.run();
            self.seconds = self.seconds.min(start.elapsed().as_secs_f64());
        }
    }
}

/// Hides the element type.
pub trait Job {
    fn run(&mut self);
    fn plan(&self) -> String;
}

struct Kept<T: Number> {
    engine: Engine,
    statement: Statement,
    operands: Operands,
    kernel: Kernel<Tensor<T>>,
}

impl<T: Number> Job for Kept<T> {
    fn run(&mut self) {
        let operands: Vec<&dyn Operand> = self.operands.iter().map(|own| &*own.1).collect();
        black_box(self.kernel.run(&operands).unwrap());
    }

    fn plan(&self) -> String {
        let plan = self.engine.explain::<Tensor<T>>(&self.statement, &bind(&self.operands));
        plan.unwrap().to_string()
    }
}

fn bind(operands: &Operands) -> Vec<(&str, &dyn Operand)> {
    operands.iter().map(|(name, operand)| (*name, &**operand)).collect()
}

/// Compiles a statement at each `x`, for which `case` gives the operands and the units of work.
pub fn points<T: Number>(
    statement: &Statement,
    xs: &[usize],
    case: &dyn Fn(usize) -> (Operands, usize),
) -> Vec<Point> {
    let engine = crate::support::engine(1);
    let plain = Engine::builder().plain(true).threads(1).build().unwrap();
    let point = |(place, &x): (usize, &usize)| {
        let (operands, units) = case(x);
        let bindings = bind(&operands);
        if place % CHECKED == 0 && units <= MOST_CHECKED_UNITS {
            let eval = |engine: &Engine| engine.eval::<Tensor<T>>(statement, &bindings).unwrap();
            assert!(eval(&engine) == eval(&plain), "{statement}: the results differ at {x}");
        }
        let kernel = engine.compile(statement, &bindings).unwrap();
        let (engine, statement) = (engine.clone(), statement.clone());
        let job = Box::new(Kept::<T> { engine, statement, operands, kernel });
        Point { x, units, seconds: f64::INFINITY, job }
    };
    xs.iter().enumerate().map(point).collect()
}
