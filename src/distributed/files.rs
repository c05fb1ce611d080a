//! Reads a file of which each rank keeps a share, and writes one from the ranks' blocks in turn.

use super::distribution::{Bounds, Cut};
use super::ranks::Ranks;
use super::{Cluster, DistributedTensor};
use crate::io::blocks::{BlockWriter, Listed};
use crate::io::{Contents, ReadOptions, Reader, Result, Value};
use crate::{Format, Semiring};
use std::io::{self, Write};
use std::path::Path;

impl<T: Value> DistributedTensor<'_, T> {
    /// As [`io::read`](crate::io::read), where every rank reads the file and keeps its
    /// [share](ReadOptions::share).
    pub fn read(cluster: &Cluster, path: impl AsRef<Path>) -> Result<Self> {
        let reader = ReadOptions::new().share(cluster.rank(), cluster.ranks()).open(path);
        Self::from_contents(
            cluster,
            reader.and_then(Reader::read),
            None,
            &Semiring::default_for(T::LAYOUT),
        )
    }

    /// As [`Contents::into_tensor`], for what each rank has read of one file: its [share](ReadOptions::share), or
    /// all of it. It takes a rank's failure to read too, so that all ranks return that.
    pub fn from_contents(
        cluster: &Cluster,
        contents: Result<Contents<T>>,
        format: Option<&Format>,
        semiring: &Semiring,
    ) -> Result<Self> {
        let share =
            contents.and_then(|contents| contents.into_share(cluster.rank(), cluster.ranks()));
        let (file, shape, default, columns, values) =
            cluster.ranks.begin(share, |_| "read", |_| "`read`".into())?;
        let format = format.unwrap_or(&default);
        match columns {
            Listed::Narrow(own) => {
                Self::from_coordinates(cluster, &shape, own, values, format, semiring)
            }
            Listed::Wide(own) => {
                Self::from_coordinates(cluster, &shape, own, values, format, semiring)
            }
        }
        .map_err(|error| crate::io::Error::from(error).in_file(&file))
    }

    /// As [`io::write`](crate::io::write). Rank 0 writes the file, as the others send it their parts in turn. Only
    /// for `.npz` does it hold the whole tensor.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        self.write_over(path, &Semiring::default_for(T::LAYOUT))
    }

    /// As [`write`](Self::write), but a dense file holds the semiring's zero where the tensor has no entry.
    pub fn write_over(&self, path: impl AsRef<Path>, semiring: &Semiring) -> Result<()> {
        let (path, ranks, outline) = (path.as_ref(), &*self.cluster.ranks, &self.spread.outline);
        self.begin("write", path, Ok(()))?;
        let writer = ranks.agree(BlockWriter::new(
            path,
            &outline.shape,
            &outline.levels,
            outline.entries,
        ))?;
        let on_first = |mode: usize| {
            Bounds((0..=ranks.count).map(|n| n.min(1) * outline.shape[mode]).collect())
        };
        let cut = match (writer.mode(), &outline.cut) {
            (_, None) => None,
            (Some(mode), Some(cut)) if cut.mode == mode => Some(cut.clone()),
            (Some(mode), _) => Some(Cut { mode, bounds: self.spread.balance(ranks, mode) }),
            (None, Some(cut)) => Some(Cut { mode: cut.mode, bounds: on_first(cut.mode) }),
        };
        let block = ranks.agree(self.copied(cut.as_ref())?)?;
        let Some(cut) = cut.filter(|_| writer.mode().is_some()) else {
            return ranks.agree(if ranks.rank == 0 {
                crate::io::write_over(path, &block, semiring)
            } else {
                Ok(())
            });
        };
        let own = |out: &mut dyn Write| {
            writer.write(out, &block, (cut.bounds.of(ranks.rank).start, ranks.rank == 0), semiring)
        };
        if ranks.rank > 0 {
            let outcome = own(&mut ToFirst(ranks));
            ranks.send(0, &[]);
            ranks.agree(outcome)?;
            return ranks.agree(Ok(()));
        }
        // The others wait to be heard, whether or not the file can be made.
        let agreed = std::cell::Cell::new(None);
        let relay = |out: &mut dyn Write, mut outcome: Result<()>| {
            for rank in 1..ranks.count {
                for part in
                    std::iter::repeat_with(|| ranks.receive(rank)).take_while(|own| !own.is_empty())
                {
                    outcome = outcome.and_then(|()| Ok(out.write_all(&part)?));
                }
            }
            let outcome = ranks.agree(outcome.map_err(|error| error.in_file(&writer.name())));
            agreed.set(Some(outcome.is_ok()));
            outcome
        };
        let outcome = writer.replace(&|out| {
            let outcome = own(out);
            relay(out, outcome)
        });
        match agreed.get() {
            None => relay(&mut io::sink(), outcome),
            Some(true) => ranks.agree(outcome),
            Some(false) => outcome,
        }
    }
}

/// Sends what is written to rank 0. An empty message ends it.
struct ToFirst<'a>(&'a Ranks);

impl Write for ToFirst<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let part = &bytes[..bytes.len().min(1 << 20)];
        if !part.is_empty() {
            self.0.send(0, part);
        }
        Ok(part.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
