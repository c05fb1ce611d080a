//! How a program uses its operands, with one number for the modes that must have one extent.

use crate::failure::Result;
use einstream::expr::Role;
use einstream::{Program, Statement};
use std::collections::HashMap;

pub struct Use<'a> {
    pub name: &'a str,
    pub modes: Vec<Mode>,
    /// In the whole program.
    pub role: Role,
}

#[derive(Clone, Copy)]
pub struct Mode {
    pub index: usize,
    /// Its extent, if an option gives it.
    pub stated: Option<usize>,
}

pub struct Uses<'a> {
    pub operands: Vec<Use<'a>>,
    /// The modes of each result.
    pub results: HashMap<&'a str, Vec<Mode>>,
}

/// `stated` gives what the options say of a statement's indices.
pub fn of<'a>(
    program: &'a Program,
    stated: impl Fn(&Statement) -> Vec<(String, usize)>,
) -> Result<Uses<'a>> {
    let (mut operands, mut results, mut count) =
        (Vec::<Use>::new(), HashMap::<_, Vec<Mode>>::new(), 0);
    for statement in program.statements() {
        let (uses, stated) = (statement.uses()?, stated(statement));
        // An index that an earlier result has keeps the number that it had there.
        let mut numbers = HashMap::new();
        for used in &uses {
            let earlier = results.get(used.name()).into_iter().flatten().map(|mode| mode.index);
            numbers.extend(used.index_numbers().iter().copied().zip(earlier));
        }
        let mut mode = |local: usize, name: &str| {
            count += 1;
            let stated = stated.iter().rfind(|option| option.0 == name).map(|option| option.1);
            Mode { index: *numbers.entry(local).or_insert(count), stated }
        };
        for used in uses.iter().filter(|used| !results.contains_key(used.name())) {
            let modes =
                used.index_numbers().iter().zip(used.index_names()).map(|(&n, name)| mode(n, name));
            operands.push(Use { name: used.name(), modes: modes.collect(), role: used.role() });
        }
        let mut distinct = Vec::new();
        let modes = statement.result_indices().iter().map(|index| {
            distinct.extend((!distinct.contains(&index)).then_some(index));
            mode(distinct.iter().position(|&own| own == index).unwrap_or(0), index.name())
        });
        let modes = modes.collect();
        results.insert(statement.result_name(), modes);
    }
    let mut roles = HashMap::new();
    operands.iter().for_each(|used| {
        _ = roles
            .entry(used.name)
            .and_modify(|role| *role = used.role.max(*role))
            .or_insert(used.role)
    });
    operands.iter_mut().for_each(|used| used.role = roles[used.name]);
    Ok(Uses { operands, results })
}
