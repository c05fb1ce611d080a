//! A result that keeps an operand's pattern has a known place for each part's dense blocks, so
//! threads write them straight there. They move only if an entry before them turned out absent.

use super::call::Call;
use super::ranges::Part;
use crate::tensor::view::LevelData;

impl Call<'_, '_> {
    /// The block at which each part starts if no entry is absent, and then the number of all blocks.
    pub(super) fn block_starts(&self, parts: &[Part]) -> Option<Vec<usize>> {
        let step = &self.launch.step;
        let ordered = step.output.ordered_levels();
        let is_flat = step.loops[step.output.levels[ordered.checked_sub(2)?].0].flat;
        let (view, indices) =
            self.driver().filter(|_| is_flat && ordered < step.output.levels.len())?;
        if !indices
            .get(..ordered)?
            .iter()
            .eq(step.output.levels[..ordered].iter().map(|level| &level.0))
        {
            return None;
        }
        let start = |row: usize| {
            let first = match view.levels[0].data {
                LevelData::Dense { .. } => row,
                // SAFETY: the range is the level's own positions.
                LevelData::Compressed { coordinates, .. } => unsafe {
                    coordinates.lower_bound(view.levels[0].positions.clone(), row)
                },
                _ => return None,
            };
            view.levels[1..ordered].iter().try_fold(first, |parent, level| match level.data {
                // SAFETY: there is an offset for each parent position, and one for their end.
                LevelData::Compressed { offsets, .. } => Some(unsafe { offsets?.get(parent) }),
                _ => None,
            })
        };
        let rows = parts.iter().map(|part| part.rows.start).chain([self.extent(0)]);
        rows.map(|row| Some(start(row)? - start(0)?)).collect()
    }
}
