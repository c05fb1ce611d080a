//! Files are read and written as on one machine.

use crate::failures::on_all;
use crate::launch::{cut, grid, on_ranks, path, ramp};
use crate::support::format;
use einstream::distributed::{Cluster, DistributedTensor};
use einstream::io::{self, Cause, ReadOptions, Reader};
use einstream::{Format, Semiring, Tensor};
use std::fs;
use std::path::PathBuf;

/// A file that each rank writes for itself.
fn own(cluster: &Cluster, name: &str) -> PathBuf {
    path(&format!("{}-{name}", cluster.rank()))
}

#[test]
fn every_kind_of_file_has_the_bytes_of_one_machine_and_reads_back() {
    on_ranks(&[1, 3], |cluster| {
        let tensors = [
            grid(4),
            grid(4).to_format(&Format::csc()).unwrap(),
            ramp(&[5, 4]),
            ramp(&[2]),
            ramp(&[4, 2, 3]).to_format(&format("ccc:2,0,1")).unwrap(),
            Tensor::from_coordinates(&[4, 4], vec![vec![3], vec![2]], vec![0.5], &Format::dcsr())
                .unwrap(),
        ];
        for (n, whole) in tensors.iter().enumerate() {
            for extension in ["mtx", "tns", "npy", "npz", "csv", "tsv", "tns.gz"] {
                let name = format!("{n}.{extension}");
                let (shared, alone) = (path(&name), own(cluster, &name));
                let written = cut(cluster, whole, n % whole.order()).write(&shared);
                if io::write(&alone, whole).is_err() {
                    assert!(
                        matches!(on_all(cluster, written).cause(), Cause::Invalid(_))
                            && !shared.exists()
                    );
                    continue;
                }
                written.unwrap();
                assert!(
                    extension.ends_with("gz")
                        || fs::read(&shared).unwrap() == fs::read(&alone).unwrap(),
                    "{name}"
                );
                let read = DistributedTensor::<f64>::read(cluster, &shared).unwrap();
                assert_eq!(read.gather(), Ok(io::read::<f64>(&alone).unwrap()), "{name}");
            }
        }
    });
}

#[test]
fn a_rank_keeps_only_its_share_of_a_file() {
    on_ranks(&[3], |cluster| {
        let symmetric =
            "%%MatrixMarket matrix coordinate real symmetric\n3 3 4\n1 1 1\n2 1 2\n3 2 3\n2 1 4\n";
        // This is longer than the start by which FROSTT is judged.
        let long: String = (1..=90_000).map(|n| format!("{n} 1 {} 1.5\n", n % 7 + 1)).collect();
        for (name, text) in
            [("a.mtx", symmetric), ("a.tns", &long), ("a.txt", "0 1\n1 2\n2 0\n5 5\n")]
        {
            let read = |options: ReadOptions| {
                options.open_stream(name, text.as_bytes()).and_then(Reader::read::<f64>)
            };
            let (share, semiring) =
                (ReadOptions::new().share(cluster.rank(), 3), &Semiring::PlusTimes);
            let whole = read(ReadOptions::new()).unwrap().into_tensor(None, semiring).unwrap();
            let part = read(share.clone()).unwrap().into_tensor(None, semiring).unwrap();
            assert!(part.shape() == whole.shape() && part.nnz() <= whole.nnz() / 3 + 2, "{name}");
            for options in [share, ReadOptions::new()] {
                let tensor =
                    DistributedTensor::from_contents(cluster, read(options), None, semiring)
                        .unwrap();
                assert!(tensor.gather::<Tensor<f64>>().unwrap() == whole, "{name}");
            }
            on_all(
                cluster,
                DistributedTensor::from_contents(
                    cluster,
                    read(ReadOptions::new().share(0, 3)),
                    None,
                    semiring,
                ),
            );
            assert!(read(ReadOptions::new().share(3, 3)).is_err());
        }
    });
}

#[test]
fn a_bad_file_on_one_rank_fails_all() {
    on_ranks(&[3], |cluster| {
        let value = if cluster.rank() == 1 { "oops" } else { "2" };
        fs::write(
            own(cluster, "a.mtx"),
            format!("%%MatrixMarket matrix array real general\n2 1\n1\n{value}\n"),
        )
        .unwrap();
        let error = on_all(cluster, DistributedTensor::<f64>::read(cluster, own(cluster, "a.mtx")));
        assert!(error.file().ends_with("1-a.mtx") && error.line() == Some(4), "{error}");

        let missing = own(cluster, if cluster.rank() == 2 { "b.mtx" } else { "b.tns" });
        fs::write(own(cluster, "b.tns"), "1 1 1\n").unwrap();
        let is_missing = |error: io::Error| matches!(error.cause(), Cause::System(own) if own.kind() == std::io::ErrorKind::NotFound);
        assert!(is_missing(on_all(cluster, DistributedTensor::<f64>::read(cluster, missing))));
        // Each rank has more to send than MPI would buffer.
        let a = cut(cluster, &grid(100), 0);
        assert!(is_missing(on_all(cluster, a.write(path("no/such/folder.mtx")))));
        assert!(matches!(on_all(cluster, a.write("/dev/full")).cause(), Cause::System(_)));
    });
}
