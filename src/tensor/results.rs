//! The results of a program, by name.

use super::output::Output;
use super::owned::Tensor;
use super::storage::Storage;
use crate::semiring::element::Laid;
use crate::{Error, Result, Semiring};
use std::fmt;

/// The results that a [`Program`](crate::Program) was asked for.
pub struct Results(Vec<(String, Storage, Option<Semiring>)>);

impl Results {
    /// Each has the semiring of its statement.
    pub(crate) fn new(
        results: impl IntoIterator<Item = (String, Storage, Option<Semiring>)>,
    ) -> Self {
        Self(results.into_iter().collect())
    }

    /// Removes a result, as any [`Output`] of its element type. That is the program's type, or the one that
    /// [`Statement::own_type`](crate::Statement::own_type) gives. It is not copied if its format allows.
    pub fn take<R: Output>(&mut self, name: &str) -> Result<R> {
        let place = self.0.iter().position(|own| own.0 == name).ok_or_else(|| {
            Error::InvalidArgument(format!("there is no result `{name}`: it was taken already, or `with_results` did not name it"))
        })?;
        let (found, expected) = (self.0[place].1.layout, R::Element::LAYOUT);
        if found != expected {
            return Err(Error::InvalidArgument(format!(
                "the result `{name}` holds {found}, but {expected} was asked for"
            )));
        }
        R::request(self.0[place].1.levels.len(), None)?;
        let (_, storage, semiring) = self.0.remove(place);
        let tensor = Tensor::<R::Element>::from_storage(storage)?;
        tensor.hand_over(
            semiring.unwrap_or_else(|| Semiring::default_for(found)).nearest_algebra(found),
        )
    }
}

impl fmt::Debug for Results {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_list().entries(self.0.iter().map(|own| &own.0)).finish()
    }
}
