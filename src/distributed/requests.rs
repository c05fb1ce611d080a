//! Tells each rank which of its coordinates the others want.

use super::distribution::Cut;
use super::ranks::{Message, Ranks};
use super::span::Span;
use crate::Result;
use crate::tensor::memory::vec_with_capacity;

/// The spans that a rank wants, by mode. Along the cut they are within the range of the rank that it asks.
pub(super) type Request = (usize, Vec<Span>);

/// Those of the ranks that want anything from this one, in order, when this one wants `spans`.
pub(super) fn exchange(ranks: &Ranks, cut: &Cut, spans: &[Span]) -> Result<Vec<Request>> {
    let encode = |held| {
        let mut words = Vec::new();
        if !spans[cut.mode].places(&held).is_empty() && spans.iter().all(|span| span.count() > 0) {
            for (mode, span) in spans.iter().enumerate() {
                span.encode(if mode == cut.mode { &held } else { &(0..usize::MAX) }, &mut words)?;
            }
        }
        Ok(words)
    };
    let sent = ranks.agree(cut.bounds.ranges().map(encode).collect::<Result<Vec<_>>>())?;
    let lengths = ranks.all_to_all(&Vec::from_iter(sent.iter().map(Vec::len)));
    let room = |&length: &usize| {
        let mut words = vec_with_capacity(length)?;
        words.resize(length, 0_usize);
        Ok(words)
    };
    let mut received = ranks.agree(lengths.iter().map(room).collect::<Result<Vec<_>>>())?;
    let message = |rank, start: *const usize, length| Message {
        rank,
        start: start.cast(),
        bytes: length * size_of::<usize>(),
    };
    let sends = sent.iter().enumerate().map(|(rank, own)| message(rank, own.as_ptr(), own.len()));
    let receives = received.iter_mut().enumerate();
    let receives = receives.map(|(rank, own)| message(rank, own.as_mut_ptr(), own.len()));
    // SAFETY: each vector has the length that its sender gave.
    unsafe { ranks.exchange(&Vec::from_iter(sends), &Vec::from_iter(receives)) };
    let asked = received.into_iter().enumerate().filter(|(_, words)| !words.is_empty());
    ranks.agree(asked.map(|(rank, words)| Ok((rank, Span::decode(&words)?))).collect::<Result<_>>())
}
