//! A contraction path in opt_einsum's form: each step takes some tensors out of a list, by their places in it,
//! and puts their product at its end.

use crate::{Error, Result, limits};

/// The same path as pairs of tensors, which are numbered through the factors and then the pairs.
pub(super) fn pairs(path: &[Vec<usize>]) -> Result<Vec<[usize; 2]>> {
    let factors = 1 + path.iter().map(|step| step.len().saturating_sub(1)).sum::<usize>();
    if factors > limits::FACTORS {
        return Err(Error::Limit {
            what: "the number of factors in a path",
            limit: limits::FACTORS,
        });
    }
    let (mut list, mut pairs): (Vec<_>, _) = ((0..factors).collect(), Vec::new());
    for step in path {
        let mut places = step.clone();
        places.sort_unstable();
        let is_inside = places.last().is_some_and(|&last| last < list.len());
        if !is_inside || places.windows(2).any(|two| two[0] == two[1]) {
            return Err(Error::InvalidArgument(format!(
                "the step {step:?} of a path over {factors} factors must name different places below {}",
                list.len()
            )));
        }
        let taken: Vec<_> =
            places.iter().enumerate().map(|(n, place)| list.remove(place - n)).collect();
        list.extend(taken.into_iter().reduce(|product, next| {
            pairs.push([product, next]);
            factors + pairs.len() - 1
        }));
    }
    Ok(pairs)
}
