//! The communicator, and every call of MPI.
//!
//! All ranks make the same calls in the same order. So whatever can fail on one rank alone goes through
//! [`Ranks::agree`] before anything more is sent.

use super::failure::Failure;
use crate::{Error, Result};
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{AsRaw, Communicator, CommunicatorCollectives, Root};
use mpi::{Threading, environment, ffi};
use rustc_hash::FxBuildHasher;
use std::cell::Cell;
use std::hash::{BuildHasher, Hash};
use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

/// MPI counts in an `int`, so a longer message goes in parts.
const MOST_BYTES: usize = 1 << 30;
/// A rank that has waited this long for the others sleeps between its polls.
const PATIENCE: Duration = Duration::from_millis(2);
/// It sleeps for this share of what it has waited, up to `PATIENCE`.
const NAP_SHARE: u32 = 64;

/// Bytes that go to a rank, or come from one.
#[derive(Clone, Copy)]
pub(super) struct Message {
    pub(super) rank: usize,
    pub(super) start: *const u8,
    pub(super) bytes: usize,
}

pub(super) struct Ranks {
    /// A duplicate, so that no message meets one of the user's.
    communicator: ManuallyDrop<SimpleCommunicator>,
    pub(super) rank: usize,
    pub(super) count: usize,
    sent: Cell<u64>,
    ids: Cell<u64>,
}

fn require_running() -> Result<()> {
    if environment::is_initialized() && !environment::is_finalized() {
        return Ok(());
    }
    Err(Error::InvalidArgument(
        "MPI is not running; keep the value of `mpi::initialize` until the last call".into(),
    ))
}

fn may_call_from_here() -> bool {
    let mut is_main = 0;
    // SAFETY: MPI is running, and any thread may ask this.
    unsafe { ffi::MPI_Is_thread_main(&mut is_main) };
    is_main != 0 || environment::threading_support() == Threading::Multiple
}

impl Ranks {
    pub(super) fn new(communicator: &impl Communicator) -> Result<Self> {
        require_running()?;
        let refuse = |why: &str| Err(Error::InvalidArgument(why.into()));
        if !may_call_from_here() {
            return refuse("only the thread that started MPI may call it, without `Multiple`");
        }
        if communicator.test_inter() {
            return refuse("an intercommunicator has two groups of ranks; merge it first");
        }
        Ok(Self {
            communicator: ManuallyDrop::new(communicator.duplicate()),
            rank: communicator.rank() as usize,
            count: communicator.size() as usize,
            sent: Cell::new(0),
            ids: Cell::new(0),
        })
    }

    /// A number for something that all ranks have just made, which is the same on each.
    pub(super) fn new_id(&self) -> u64 {
        self.ids.replace(self.ids.get() + 1)
    }

    pub(super) fn sent(&self) -> u64 {
        self.sent.get()
    }

    fn note_sent(&self, bytes: usize) {
        self.sent.set(self.sent.get() + if self.count > 1 { bytes as u64 } else { 0 });
    }

    /// Starts a public call. It fails on all ranks unless it is `prepared` on each, with an equal `key`.
    pub(super) fn begin<T, K: Hash, E: Failure>(
        &self,
        prepared: Result<T, E>,
        key: impl FnOnce(&T) -> K,
        describe: impl FnOnce(&T) -> String,
    ) -> Result<T, E> {
        require_running()?;
        let hash = prepared.as_ref().map_or(0, |own| FxBuildHasher.hash_one(key(own)));
        let (prepared, is_same) = self.compare(prepared, hash)?;
        if is_same {
            return Ok(prepared);
        }
        let (hashes, own) = (self.all_gather(&[hash]), describe(&prepared));
        let other = hashes.iter().position(|&own| own != hashes[0]).unwrap_or(0);
        let [first, second] = [0, other].map(|rank| {
            String::from_utf8_lossy(&self.broadcast(rank, own.as_bytes())).into_owned()
        });
        let second = match first == second {
            true => "that with other tensors, options or kernels".into(),
            false => second,
        };
        Err(Error::InvalidArgument(format!(
            "all ranks must make the same call, but rank 0 has {first}, and rank {other} has {second}"
        ))
        .into())
    }

    /// This rank's value if all have one, and otherwise the error of the lowest rank that failed.
    pub(super) fn agree<T, E: Failure>(&self, outcome: Result<T, E>) -> Result<T, E> {
        Ok(self.compare(outcome, 0)?.0)
    }

    /// As `agree`, and says whether all have the same hash.
    fn compare<T, E: Failure>(&self, outcome: Result<T, E>, hash: u64) -> Result<(T, bool), E> {
        let failed = if outcome.is_ok() { 0 } else { (self.count - self.rank) as i64 };
        let [failed, most, least] = self.greatest([failed, hash as i64, !hash as i64]);
        match outcome {
            Ok(value) if failed == 0 => Ok((value, most == !least)),
            outcome => {
                let own = outcome.err().map(|error| error.encode()).unwrap_or_default();
                Err(E::decode(&self.broadcast(self.count - failed as usize, &own)))
            }
        }
    }

    /// Whether it holds on every rank.
    pub(super) fn all(&self, holds: bool) -> bool {
        self.greatest([i64::from(!holds)]) == [0]
    }

    /// Ranks arrive here after work of unequal lengths, so this is where they wait without spinning.
    fn greatest<const N: usize>(&self, own: [i64; N]) -> [i64; N] {
        let (mut all, start) = ([0; N], Instant::now());
        self.note_sent(size_of_val(&own));
        mpi::request::scope(|scope| {
            let (own, all, max) = (&own[..], &mut all[..], SystemOperation::max());
            let mut request = self.communicator.immediate_all_reduce_into(scope, own, all, max);
            while let Err(unfinished) = request.test() {
                request = unfinished;
                match start.elapsed() {
                    waited if waited < PATIENCE => std::thread::yield_now(),
                    waited => std::thread::sleep((waited / NAP_SHARE).min(PATIENCE)),
                }
            }
        });
        all
    }

    pub(super) fn sums(&self, own: &[u64]) -> Vec<u64> {
        let mut all = vec![0; own.len()];
        self.note_sent(size_of_val(own));
        self.communicator.all_reduce_into(own, &mut all[..], SystemOperation::sum());
        all
    }

    pub(super) fn sum(&self, own: u64) -> u64 {
        self.sums(&[own])[0]
    }

    /// The words of each rank in turn. All give as many.
    pub(super) fn all_gather(&self, own: &[u64]) -> Vec<u64> {
        let mut all = vec![0; own.len() * self.count];
        self.note_sent(size_of_val(own));
        self.communicator.all_gather_into(own, &mut all[..]);
        all
    }

    /// Gives each rank its count, and returns the one that each gave to this.
    pub(super) fn all_to_all(&self, counts: &[usize]) -> Vec<usize> {
        let mut received = vec![0; self.count];
        self.note_sent(size_of_val(counts));
        self.communicator.all_to_all_into(counts, &mut received[..]);
        received
    }

    fn broadcast(&self, rank: usize, own: &[u8]) -> Vec<u8> {
        let (root, mut bytes) = (self.communicator.process_at_rank(rank as i32), own.to_vec());
        let mut length = bytes.len();
        root.broadcast_into(&mut length);
        bytes.resize(length, 0);
        bytes.chunks_mut(MOST_BYTES).for_each(|part| root.broadcast_into(part));
        bytes
    }

    /// Sends and receives all at once. Between two ranks, messages pair up in order.
    ///
    /// # Safety
    /// Each message pairs with one of its length. Those to send are readable, and the others are writable, and
    /// overlap nothing.
    pub(super) unsafe fn exchange(&self, sends: &[Message], receives: &[Message]) {
        let (communicator, mut requests) = (self.communicator.as_raw(), Vec::new());
        let parts = |message: &Message| {
            let Message { rank, start, bytes } = *message;
            (0..bytes).step_by(MOST_BYTES).map(move |done| {
                let length = (bytes - done).min(MOST_BYTES) as i32;
                (start.wrapping_add(done).cast_mut().cast(), length, rank as i32)
            })
        };
        // SAFETY: as the caller says, and every request is complete before this returns.
        unsafe {
            let (byte, mut request) = (ffi::RSMPI_UINT8_T, ffi::RSMPI_REQUEST_NULL);
            for (start, length, rank) in receives.iter().flat_map(parts) {
                ffi::MPI_Irecv(start, length, byte, rank, 0, communicator, &mut request);
                requests.push(request);
            }
            for (start, length, rank) in sends.iter().flat_map(parts) {
                ffi::MPI_Isend(start, length, byte, rank, 0, communicator, &mut request);
                requests.push(request);
            }
            let count = requests.len() as i32;
            ffi::MPI_Waitall(count, requests.as_mut_ptr(), ffi::RSMPI_STATUSES_IGNORE);
        }
        self.note_sent(sends.iter().filter(|own| own.rank != self.rank).map(|own| own.bytes).sum());
    }

    /// Sends one of a stream of short messages.
    #[cfg(feature = "io")]
    pub(super) fn send(&self, rank: usize, bytes: &[u8]) {
        use mpi::traits::Destination;
        self.note_sent(bytes.len());
        self.communicator.process_at_rank(rank as i32).send(bytes);
    }

    #[cfg(feature = "io")]
    pub(super) fn receive(&self, rank: usize) -> Vec<u8> {
        use mpi::traits::Source;
        self.communicator.process_at_rank(rank as i32).receive_vec().0
    }
}

impl Drop for Ranks {
    fn drop(&mut self) {
        // MPI ends the process if it is called once it has stopped.
        if !environment::is_finalized() {
            // SAFETY: nothing uses the communicator after this.
            unsafe { ManuallyDrop::drop(&mut self.communicator) };
        }
    }
}
