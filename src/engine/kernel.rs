//! A compiled statement that is kept, with its workspaces, to be run many times.

use super::cache::Prepared;
use super::frame::Frame;
use super::replay::Replay;
use super::slot_map::{Refill, SlotMap};
use super::{Engine, NamedCall, new_result, stages};
use crate::expr::checked::Checked;
use crate::plan::cost::key::{OutputKey, ResultKey};
use crate::runtime::cells::Cells;
use crate::semiring::element::Laid;
use crate::tensor::storage::Storage;
use crate::tensor::view::{LevelData, View};
use crate::{Cancellation, DenseOutput, Error, Operand, Output, Result, SparseOutput, Statement};
use smallvec::SmallVec;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

/// A kernel keeps a plan for each purpose: a new result, an existing one, adding to one, and a pattern.
const PURPOSES: usize = 4;
const TO_MAKE: usize = 0;
const TO_REFILL: usize = 3;

fn to_write(accumulates: bool) -> usize {
    1 + usize::from(accumulates)
}

/// A statement that is compiled and kept, from [`Engine::compile`].
///
/// Its methods take the operands in the order in which they were named to `compile`, so it cannot
/// tell if two of the same shape are exchanged, unless it is given them [by name](Self::named). Operands of other sizes, strides or formats are
/// checked as in [`Engine::eval`], and get other code if they need it.
///
/// A clone shares the code and has workspaces of its own, for use on another thread.
///
/// ```
/// use einstream::Engine;
///
/// let (a, x) = (2.0, vec![1.0, 2.0]);
/// let scale = "y(i) = a * x(i)".parse()?;
/// let mut kernel = Engine::new()?.compile::<Vec<f64>>(&scale, &[("a", &a), ("x", &x)])?;
/// let mut y = vec![0.0; 2];
/// kernel.run_into(&[&a, &x], &mut y)?;
/// kernel.accumulate_into(&[&10.0, &x], &mut y)?;
/// assert_eq!(y, [12.0, 24.0]);
/// # Ok::<(), einstream::Error>(())
/// ```
pub struct Kernel<R> {
    engine: Engine,
    statement: Statement,
    /// Whether it was compiled from `+=` with no operand to add to, and so adds to its output.
    adds_to_output: bool,
    /// Whether a call that is like the last one but for its addresses fits the same plan.
    is_replayable: bool,
    /// By operand number: its place among the arguments.
    places: Arc<[usize]>,
    /// The last plan for each purpose.
    prepared: [Option<Arc<Prepared>>; PURPOSES],
    temporaries: [Vec<Option<Storage>>; PURPOSES],
    frame: Box<Frame>,
    replay: Replay,
    slot_map: Option<Box<SlotMap>>,
    result: PhantomData<fn() -> R>,
}

impl<R: Output> Kernel<R> {
    pub(super) fn new(
        engine: Engine,
        statement: &Statement,
        operands: &[(&str, &dyn Operand)],
    ) -> Result<Self> {
        let adds_to_output =
            statement.is_adding() && operands.iter().all(|own| own.0 != statement.result_name());
        let statement = if adds_to_output { statement.addend() } else { statement.clone() };
        let places = statement.checked()?.bind(operands)?[..].into();
        let mut kernel =
            Self { adds_to_output, ..Self::unused(engine, statement, places, Default::default()) };
        let operands: Vec<_> = operands.iter().map(|&(_, operand)| operand).collect();
        kernel.with_plan(&operands, (TO_MAKE, new_result::<R>), |_| Ok(()), |_, _, _, _| Ok(()))?;
        Ok(kernel)
    }

    /// Takes the operands of one call by name, in any order.
    ///
    /// ```
    /// let (a, x) = (2.0, [1.0, 2.0]);
    /// let scale = "y(i) = a * x(i)".parse()?;
    /// let mut kernel = einstream::Engine::new()?.compile::<Vec<f64>>(&scale, &[("a", &a), ("x", &x)])?;
    /// assert_eq!(kernel.named(&[("x", &x), ("a", &3.0)])?.run()?, [3.0, 6.0]);
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn named<'a>(
        &'a mut self,
        operands: &[(&str, &'a dyn Operand)],
    ) -> Result<NamedCall<'a, R>> {
        let mut ordered: SmallVec<_> = operands.iter().map(|own| own.1).collect();
        for (given, &place) in
            self.statement.checked()?.bind(operands)?.into_iter().zip(&*self.places)
        {
            ordered[place] = operands[given].1;
        }
        Ok(NamedCall { kernel: self, operands: ordered })
    }

    #[inline]
    fn require_assignment(&self) -> Result<()> {
        if !self.adds_to_output {
            return Ok(());
        }
        let help = "bind it to add to a copy, or give a dense one to `run_into`".into();
        Err(Error::Unbound { tensor: self.statement.result_name().into(), help: Some(help) })
    }

    /// Evaluates the statement into a new result.
    pub fn run(&mut self, operands: &[&dyn Operand]) -> Result<R> {
        self.require_assignment()?;
        if self.may_replay()
            && let Some(result) = self.replay.make_again(operands)?
        {
            return Ok(result);
        }
        let make = |frame: &mut Frame, engine: &Engine, prepared: &Prepared, views: &[View]| {
            stages::make(frame, &engine.0, prepared, views)
        };
        let result = self.with_plan(operands, (TO_MAKE, new_result::<R>), |_| Ok(()), make)?;
        if result.is_dense() {
            let extents = result.levels.iter().map(|level| level.extent);
            self.record(TO_MAKE, (Cells::row_major(std::ptr::null_mut(), extents), Some(&result)));
        }
        R::from_storage(result)
    }

    /// Overwrites every element of a dense result, or adds to it if the statement is `+=` and was not given that
    /// tensor as an operand. On one thread, with no [`Cancellation`], and unless
    /// the plan converts an operand or is that of a large network, it allocates nothing after its first call.
    ///
    /// An operand or output that does not fit is refused before anything is written. Running out of
    /// memory or being cancelled part of the way through may leave the output partly written.
    pub fn run_into(
        &mut self,
        operands: &[&dyn Operand],
        output: &mut (impl DenseOutput + ?Sized),
    ) -> Result<()> {
        self.write(operands, &output.view_mut()?, self.adds_to_output)
    }

    /// Adds the result to a dense tensor, with the semiring's sum.
    ///
    /// That takes other code than [`Engine::compile`] made, which the first call compiles.
    pub fn accumulate_into(
        &mut self,
        operands: &[&dyn Operand],
        output: &mut (impl DenseOutput + ?Sized),
    ) -> Result<()> {
        self.write(operands, &output.view_mut()?, true)
    }

    /// Gives a sparse result new values, and zero wherever the statement has no entry. Its pattern stays, and it
    /// allocates as [`run_into`](Self::run_into) does.
    ///
    /// An entry outside the pattern is [`Error::OutsidePattern`]. After any error, the output is as it was.
    ///
    /// An assembly from dense operands, such as `K(n(e,a), n(e,b)) = E(e,a,b)`, keeps a map of where each term
    /// goes, which takes 4 bytes a term and a copy of `n` and of the pattern. It allocates again when those change.
    ///
    /// ```
    /// use einstream::{Engine, sprs::CsMat};
    ///
    /// let (a, shifted) = (CsMat::<f64>::eye(2), "M(i,j) = s * A(i,j)".parse()?);
    /// let mut kernel = Engine::new()?.compile::<CsMat<f64>>(&shifted, &[("s", &1.0), ("A", &a)])?;
    /// let mut m = kernel.run(&[&1.0, &a])?;
    /// kernel.run_into_pattern(&[&5.0, &a], &mut m)?;
    /// assert_eq!(m.data(), [5.0, 5.0]);
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn run_into_pattern(
        &mut self,
        operands: &[&dyn Operand],
        output: &mut (impl SparseOutput + ?Sized),
    ) -> Result<()> {
        self.require_assignment()?;
        let (output, layout, statement) =
            (&output.view_to_refill()?, R::Element::LAYOUT, self.statement.clone());
        if output.order() != statement.result_indices().len() {
            return statement.checked()?.check_output(output, layout, &[]);
        }
        let goal =
            |_: &Checked| Ok(ResultKey { layout, output: OutputKey::New(output.request_alike()?) });
        let fits = |(checked, extents): (&Checked, &[usize])| {
            checked.check_output(output, layout, extents)
        };
        let mut slot_map = self.slot_map.take();
        let refill = |frame: &mut Frame, engine: &Engine, prepared: &Prepared, views: &[View]| {
            let (engine, statement) = (&*engine.0, &statement);
            let call = Refill {
                engine,
                statement,
                frame,
                operands: View::all_shortened(views),
                output: output.shortened(),
            };
            // SAFETY: the view is for writing.
            if unsafe { SlotMap::refill(&mut slot_map, call) }? {
                return Ok(());
            }
            output.check()?;
            let (result, zero) = stages::make_and_keep(frame, engine, prepared, views)?;
            // SAFETY: the view is checked, is for writing, and has the result's type, of which that is the zero.
            unsafe { output.refill(&result.view(), zero.as_slice()) }.map_err(|coordinates| {
                Error::OutsidePattern { tensor: statement.result_name().into(), coordinates }
            })
        };
        let outcome = self.with_plan(operands, (TO_REFILL, goal), fits, refill);
        self.slot_map = slot_map;
        outcome
    }

    fn write(&mut self, operands: &[&dyn Operand], output: &View, accumulates: bool) -> Result<()> {
        if self.may_replay() && self.replay.write_again(operands, output, accumulates)? {
            return Ok(());
        }
        let layout = R::Element::LAYOUT;
        let mut cells = Cells {
            values: output.values.cast_mut(),
            axes: smallvec::smallvec![(0, 0); output.order()],
        };
        for level in &output.levels {
            let LevelData::Dense { stride } = level.data else {
                return Err(Error::InvalidArgument(
                    "only a dense tensor can be written in place".into(),
                ));
            };
            cells.axes[level.mode] = (level.extent, stride);
        }
        let contiguous = cells.axes.iter().rposition(|axis| axis.1 == 1);
        let goal = |_: &Checked| {
            Ok(ResultKey { layout, output: OutputKey::Existing { contiguous, accumulates } })
        };
        let fits = |(checked, extents): (&Checked, &[usize])| {
            checked.check_output(output, layout, extents)
        };
        self.with_plan(
            operands,
            (to_write(accumulates), goal),
            fits,
            |frame, engine, prepared, views| {
                stages::run(frame, &engine.0, prepared, views, Some(&cells))
            },
        )?;
        self.record(to_write(accumulates), (cells, None));
        Ok(())
    }

    /// A replay runs the kernel whole, and so could not be stopped.
    #[inline]
    fn may_replay(&self) -> bool {
        self.is_replayable && self.frame.cancellation.is_none()
    }

    fn record(&mut self, purpose: usize, output: (Cells, Option<&Storage>)) {
        if self.may_replay()
            && let Some(prepared) = &self.prepared[purpose]
        {
            let call = (&self.frame.workspaces.words[..], &self.places[..]);
            self.replay.record(prepared, call, output, &self.engine.0.resources);
        }
    }

    /// Checks the call, and hands `run` the plan that fits it.
    #[inline]
    fn with_plan<T>(
        &mut self,
        operands: &[&dyn Operand],
        (purpose, goal): (usize, impl FnOnce(&Checked) -> Result<ResultKey>),
        check: impl FnOnce((&Checked, &[usize])) -> Result<()>,
        run: impl FnOnce(&mut Frame, &Engine, &Prepared, &[View]) -> Result<T>,
    ) -> Result<T> {
        if operands.len() != self.places.len() {
            let (wanted, given) = (self.places.len(), operands.len());
            return Err(Error::InvalidArgument(format!(
                "the kernel takes {wanted} operands, but was given {given}"
            )));
        }
        let (checked, mut views) = (self.statement.checked()?, self.frame.take_views());
        for &place in &*self.places {
            operands[place].push_view(&mut views)?;
        }
        let goal = goal(checked)?;
        self.frame.describe(checked, goal, &views)?;
        check((checked, &self.frame.extents))?;
        let prepared = match &mut self.prepared[purpose] {
            Some(kept) if kept.key == self.frame.key => kept,
            stale => {
                self.temporaries[purpose].clear();
                stale.insert(self.engine.0.prepare(checked, &self.frame, &views)?)
            }
        };
        std::mem::swap(&mut self.frame.tensors, &mut self.temporaries[purpose]);
        let result = run(&mut self.frame, &self.engine, prepared, &views);
        std::mem::swap(&mut self.frame.tensors, &mut self.temporaries[purpose]);
        self.frame.keep_views(views);
        result
    }
}

impl<R> Kernel<R> {
    /// Sets or removes the token that stops this kernel's later calls, and those of its later clones.
    pub fn set_cancellation(&mut self, token: Option<Cancellation>) {
        self.frame.cancellation.clone_from(&token);
        self.engine.1 = token;
    }

    fn unused(
        engine: Engine,
        statement: Statement,
        places: Arc<[usize]>,
        prepared: [Option<Arc<Prepared>>; PURPOSES],
    ) -> Self {
        let cancellation = engine.1.clone();
        let frame = Box::new(Frame { keeps_temporaries: true, cancellation, ..Frame::default() });
        Self {
            engine,
            adds_to_output: false,
            is_replayable: statement.checked().is_ok_and(|checked| !checked.depends_on_values()),
            statement,
            places,
            prepared,
            temporaries: Default::default(),
            replay: Replay::default(),
            slot_map: None,
            frame,
            result: PhantomData,
        }
    }
}

impl<R> Clone for Kernel<R> {
    fn clone(&self) -> Self {
        let unused = Self::unused(
            self.engine.clone(),
            self.statement.clone(),
            self.places.clone(),
            self.prepared.clone(),
        );
        Self { adds_to_output: self.adds_to_output, ..unused }
    }
}

impl<R> fmt::Debug for Kernel<R> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Kernel").field("statement", &self.statement).finish_non_exhaustive()
    }
}
