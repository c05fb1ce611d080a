//! Building, moving and gathering distributed tensors.

use crate::launch::{cut, grid, on_ranks, ramp};
use crate::support::{Data, Random, format};
use einstream::distributed::{DistributedTensor, Distribution};
use einstream::ndarray::{Array2, s};
use einstream::sprs::CsMat;
use einstream::{Format, Semiring, Tensor};

#[test]
fn blocks_of_sprs_and_ndarray_are_joined_in_rank_order() {
    on_ranks(&[1, 3], |cluster| {
        // Rank 1 has nothing.
        let bounds = if cluster.ranks() == 1 { &[0, 25][..] } else { &[0, 20, 20, 25] };
        let own = bounds[cluster.rank()]..bounds[cluster.rank() + 1];
        let (sparse, dense): (CsMat<f64>, Array2<f64>) =
            (grid(5).to().unwrap(), ramp(&[3, 25]).to().unwrap());
        let a = DistributedTensor::<f64>::from_blocks(cluster, 0, sparse.slice_outer(own.clone()))
            .unwrap();
        let b =
            DistributedTensor::<f64>::from_blocks(cluster, 1, dense.slice(s![.., own])).unwrap();
        assert_eq!((a.shape(), a.nnz(), a.format()), (&[25, 25][..], sparse.nnz(), Format::csr()));
        assert_eq!(
            (a.distribution(), b.distribution()),
            (Distribution::at(0, bounds), Distribution::at(1, bounds))
        );
        assert_eq!((a.gather(), b.gather()), (Ok(sparse.clone()), Ok(dense.clone())));

        let product = cluster
            .eval::<f64>(&"C(i,k) = A(i,j) * B(k,j)".parse().unwrap(), &[("A", &a), ("B", &b)]);
        assert_eq!(product.unwrap().gather(), Ok(&sparse * &dense.t()));
    });
}

#[test]
fn scattered_entries_are_summed_and_keep_their_format_wherever_they_go() {
    on_ranks(&[1, 2, 5], |cluster| {
        let (shape, mut random) = ([7, 40, 3], Random(1));
        let entries: Vec<_> = (0..300)
            .map(|_| (shape.map(|end| random.below(end)), random.below(9) as i32))
            .collect();
        let columns = |own: &[([usize; 3], i32)]| {
            (
                (0..3).map(|mode| own.iter().map(|entry| entry.0[mode]).collect()).collect(),
                own.iter().map(|entry| entry.1).collect(),
            )
        };
        // The last rank has nearly all of them.
        let own = &entries[cluster.rank()..if cluster.rank() + 1 == cluster.ranks() {
            300
        } else {
            cluster.rank() + 1
        }];
        for format in ["csf", "coo:2,0,1", "dcc:1,2,0", "ccd", "ddd:1,0,2"].map(format) {
            let ((all, values), semiring) = (columns(&entries), Semiring::MinPlus);
            let expected =
                Tensor::from_coordinates_over::<usize>(&shape, all, values, &format, &semiring)
                    .unwrap();
            let (some, values) = columns(own);
            let mut tensor = DistributedTensor::from_coordinates(
                cluster, &shape, some, values, &format, &semiring,
            )
            .unwrap();
            for next in [
                Distribution::balanced(1),
                Distribution::balanced(0),
                Distribution::replicated(),
                Distribution::balanced(1),
            ] {
                assert_eq!(
                    (tensor.nnz(), tensor.gather()),
                    (expected.nnz(), Ok(expected.clone())),
                    "{tensor:?}"
                );
                tensor = tensor.redistribute(&next).unwrap();
                assert_eq!(tensor.distribution().mode(), next.mode());
            }
        }
    });
}

#[test]
fn coordinates_may_pass_32_bits() {
    on_ranks(&[3], |cluster| {
        let (n, rank) = (1_usize << 50, cluster.rank());
        let columns =
            vec![vec![rank << 48, n - 1 - rank], vec![n - 1 - (rank + 1) % 3, rank << 48]];
        let semiring = &Semiring::PlusTimes;
        let a = DistributedTensor::from_coordinates(
            cluster,
            &[n, n],
            columns,
            vec![2_i64, 3],
            &Format::dcsr(),
            semiring,
        )
        .unwrap();
        let square = cluster
            .eval::<i64>(&"C(i,k) = A(i,j) * A(j,k) * [i > k]".parse().unwrap(), &[("A", &a)])
            .unwrap();
        let expected =
            Data::new([n, n], &[([2 << 48, 0], 6), ([n - 1, n - 2], 6), ([n - 2, n - 3], 6)]);
        assert_eq!(Data::of(&square.gather::<Tensor<i64>>().unwrap()), expected);
    });
}

#[test]
fn a_message_may_pass_31_bits() {
    on_ranks(&[2], |cluster| {
        let n = (1 << 31) + 5;
        let mut own = vec![0_u8; if cluster.rank() == 0 { n } else { 0 }];
        [0, 1 << 30, n - 1].into_iter().filter(|_| cluster.rank() == 0).for_each(|at| own[at] = 1);
        let x = DistributedTensor::<u8>::from_blocks(cluster, 0, &own).unwrap();
        let moved = x.redistribute(&Distribution::at(0, &[0, 0, n])).unwrap();
        let picked = format!("s = x(0) + 2 * x({}) + 4 * x({}) + 8 * x({})", 1 << 30, n - 1, n - 2);
        let sum =
            cluster.eval::<i64>(&picked.parse::<einstream::Statement>().unwrap(), &[("x", &moved)]);
        assert_eq!((moved.nnz(), sum.unwrap().gather()), (n, Ok(7_i64)));
    });
}

#[test]
fn a_cluster_may_be_some_of_the_ranks() {
    on_ranks(&[4], |world| {
        use einstream::mpi::topology::{Color, SimpleCommunicator};
        use einstream::mpi::traits::Communicator;
        let half = SimpleCommunicator::world()
            .split_by_color(Color::with_value(world.rank() as i32 % 2))
            .unwrap();
        let cluster =
            einstream::distributed::Cluster::new(crate::support::engine(), &half).unwrap();
        let x = DistributedTensor::<i64>::from_blocks(&cluster, 0, [world.rank() as i64]).unwrap();
        let sum = "s = x(i)".parse().unwrap();
        assert_eq!(
            cluster.eval::<i64>(&sum, &[("x", &x)]).unwrap().gather(),
            Ok([2_i64, 4][world.rank() % 2])
        );
        assert_eq!(
            world.eval::<i64>(&sum, &[("x", &x)]).unwrap_err().to_string(),
            "an operand belongs to another cluster"
        );
    });
}
