//! The sizes that a key's indices and operands are planned with.

use super::key::{Key, LevelKey};
use super::profile::{Extent, LevelProfile, Profile};
use crate::expr::shape::Access;
use crate::ir::ids::{ById, Slot, Var};
use crate::ir::storage::LevelFormat;
use crate::plan::settings::Settings;
use crate::semiring::element::Layout;
use crate::tensor::format::ordered_levels;
use crate::tensor::view::Width;

/// Where an extent is planned as larger than it is, fibres are planned as at least this long.
const LEAST_FANOUT: f64 = 4.0;

pub(crate) struct Operands {
    pub(crate) extents: ById<Var, Extent>,
    pub(crate) profiles: ById<Slot, Profile>,
    /// What they truly store.
    pub(crate) entries: f64,
    /// How far the floors on sizes, and skew, can raise an estimate.
    pub(crate) excess: f64,
}

impl Operands {
    pub(crate) fn new(
        accesses: &[Access],
        key: &Key,
        result: &Layout,
        settings: &Settings,
    ) -> Self {
        let Settings { memory_limit, least_extent, .. } = *settings;
        let mut rest = &key.levels[..];
        let levels: Vec<_> =
            key.operands.iter().filter_map(|operand| rest.split_off(..operand.order)).collect();
        let mut is_sparse = vec![false; key.extents.len()];
        let mut indices = vec![&[][..]; levels.len()];
        for access in accesses {
            indices[access.operand] = &access.indices;
            let own = levels[access.operand];
            for level in &own[..ordered_levels(own, |level| level.format.is_dense())] {
                is_sparse[access.indices[level.mode]] = true;
            }
        }
        let sizes = key.operands.iter().map(|operand| operand.layout.size());
        let offsets = Width::holding(memory_limit / (4 + sizes.fold(result.size(), usize::min)));
        let extent = |(id, &class): (usize, &usize)| {
            Extent::new(id, class, is_sparse[id], offsets).at_least(least_extent)
        };
        let extents: ById<Var, _> = key.extents.iter().enumerate().map(extent).collect();

        let (mut profiles, mut entries, mut excesses) = (ById::default(), 0.0, Vec::new());
        for (n, operand) in key.operands.iter().enumerate() {
            let (levels, stored) = planned_levels(levels[n], operand.facts.usual_length, |mode| {
                extents[Var(indices[n][mode])]
            });
            let profile = Profile {
                layout: operand.layout,
                levels,
                skew: 4_f64.powi(operand.skew as i32),
                operand: operand.facts.clone(),
            };
            entries += if operand.facts.implicit.is_none() { stored } else { 0.0 };
            excesses.push(profile.entries() / stored * profile.skew);
            profiles.push(profile);
        }
        let excess = accesses.iter().map(|access| excesses[access.operand]).product();
        Self { extents, profiles, entries, excess }
    }
}

/// Each level keeps its true mean length, though its extent may be planned as larger. Also gives the
/// true number of entries.
fn planned_levels(
    levels: &[LevelKey],
    usual_length: Option<u8>,
    extent_of: impl Fn(usize) -> Extent,
) -> (Vec<LevelProfile>, f64) {
    let (mut stored, mut positions) = (1.0_f64, 1.0);
    let plan = |&LevelKey { mode, format, positions: own }: &LevelKey| {
        let (extent, above) = (extent_of(mode), stored);
        if format.is_dense() {
            stored = (above * extent.class as f64).max(1.0);
            positions *= extent.size;
        } else {
            // All but the last column of a coordinate list repeat their coordinates.
            let is_last = mode == levels[levels.len() - 1].mode;
            let repeats = matches!(format, LevelFormat::Coordinate { .. }) && !is_last;
            stored = usual_length
                .filter(|_| is_last)
                .map_or(own as f64, |length| above * f64::from(length))
                .min(if repeats { above * extent.class as f64 } else { f64::MAX })
                .max(1.0);
            let least = if extent.size > extent.class as f64 { LEAST_FANOUT } else { 0.0 };
            positions *= (stored / above).max(least);
        }
        LevelProfile { mode, format, extent, positions }
    };
    (levels.iter().map(plan).collect(), stored)
}
