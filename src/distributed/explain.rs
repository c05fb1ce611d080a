//! A rank's share of a statement, with the bytes of all ranks, for people to read.

use super::Cluster;
use super::piece::Kind;
use super::share::{Finish, Share};
use super::spread::Spread;
use std::rc::Rc;

/// Appends the plan that has just given this result.
pub(super) fn explain(
    cluster: &Cluster,
    share: &Share,
    operands: &[Rc<Spread>],
    result: &Spread,
    out: &mut String,
) {
    let (ranks, checked) = (&*cluster.ranks, &share.kernel.checked);
    let name = &checked.result;
    let mut lines = vec![match &share.index {
        Some(index) => format!("{name}: cut along {index} over {} ranks", ranks.count),
        None => format!("{name}: computed whole by each of {} ranks", ranks.count),
    }];
    for (number, piece) in share.inputs.iter().map(|&n| &share.pieces[n]).enumerate() {
        let source = &*operands[piece.operand];
        let (bytes, when, entries) = match &piece.kind {
            Kind::Dense { halo, is_border: true, .. } => (halo.bytes(), "in each call", None),
            Kind::Dense { halo, .. } => (halo.bytes(), "once", None),
            Kind::Sparse(own) => (own.bytes, "once", Some(own.block(source).get().entries())),
            Kind::Window(_) | Kind::Shifted(..) => (0, "", None),
        };
        let mut fate = match (piece.is_remote, &source.outline.cut) {
            (true, _) => format!("{} bytes move {when}", ranks.sum(bytes as u64)),
            (false, Some(_)) => "stays".into(),
            (false, None) => "replicated".into(),
        };
        if let Some(entries) = entries.filter(|_| share.index.is_some()) {
            let all = ranks.all_gather(&[entries as u64]);
            let (most, total) = (all.iter().max().map_or(0, |&most| most), all.iter().sum::<u64>());
            fate += &format!(
                ", balance {:.2}",
                most.max(1) as f64 * ranks.count as f64 / total.max(ranks.count as u64) as f64
            );
        }
        let access = checked.accesses.iter().find(|access| access.operand == number);
        let indices =
            access.iter().flat_map(|own| &own.indices).map(|&index| &*checked.indices[index]);
        let (name, indices) = (&checked.operands[number], Vec::from_iter(indices).join(","));
        lines.push(format!("  {name}({indices}): {}: {fate}", source.outline));
    }
    let fate = match (&share.finish, &share.cut) {
        (Finish::Combine(own), _) => {
            format!("{} bytes are combined in each call", ranks.sum(own.bytes as u64))
        }
        (_, Some(_)) => "stays".into(),
        (_, None) => "replicated".into(),
    };
    lines.push(format!("  result: {}: {fate}\n", result.outline));
    *out += &lines.join("\n");
}
