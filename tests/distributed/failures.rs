//! A fault on one rank is the same error on all, after which they can go on.

use crate::launch::{self, cut, grid, on_ranks, ramp};
use crate::support::{engine, format};
use einstream::distributed::{Cluster, DistributedTensor, Distribution};
use einstream::{Cancellation, Engine, Error, Format, Semiring, Statement, Tensor};
use std::fmt::Debug;
use std::time::Duration;

/// The error, which every rank must have.
#[track_caller]
pub fn on_all<T: Debug, E: Debug>(cluster: &Cluster, outcome: Result<T, E>) -> E {
    let error = outcome.unwrap_err();
    let text = format!("{error:?}").into_bytes();
    let all = DistributedTensor::<u8>::from_blocks(cluster, 0, &text)
        .unwrap()
        .gather::<Vec<u8>>()
        .unwrap();
    assert_eq!(all, text.repeat(cluster.ranks()));
    error
}

fn parse(text: &str) -> Statement {
    text.parse().unwrap()
}

#[test]
fn a_bad_block_or_entry_on_one_rank_fails_all() {
    on_ranks(&[3], |cluster| {
        let is_odd = cluster.rank() == 2;
        let blocks =
            DistributedTensor::<f64>::from_blocks(cluster, 0, ramp(&[2, 3 + usize::from(is_odd)]));
        assert_eq!(
            on_all(cluster, blocks).to_string(),
            "all ranks must make the same call, but rank 0 has a block (2 × 3, dense, f64) to join along axis 0, \
         and rank 2 has a block (2 × 4, dense, f64) to join along axis 0"
        );
        let entries = vec![vec![if is_odd { 9 } else { 0 }]];
        let scattered = DistributedTensor::from_coordinates(
            cluster,
            &[9],
            entries,
            vec![1.0],
            &Format::csf(),
            &Semiring::PlusTimes,
        );
        let alone = Tensor::from_coordinates(&[9], vec![vec![9]], vec![1.0], &Format::csf());
        assert_eq!(on_all(cluster, scattered), alone.unwrap_err());

        let x = cut(cluster, &ramp(&[9]), 0);
        for wrong in [
            Distribution::balanced(1),
            Distribution::at(0, &[0, 9]),
            Distribution::at(0, &[0, 5, 4, 9]),
        ] {
            assert!(matches!(on_all(cluster, x.redistribute(&wrong)), Error::InvalidArgument(_)));
        }
        assert!(matches!(
            on_all(cluster, DistributedTensor::<f32>::from_blocks(cluster, 0, [1.0_f64])),
            Error::InvalidArgument(_)
        ));
    });
}

#[test]
fn a_statement_fails_as_on_one_machine() {
    on_ranks(&[3], |cluster| {
        let (a, x) = (grid(3), ramp(&[8]));
        let keys = Tensor::from_dense(&[6], vec![0_i64, 1, 2, 3, 4, 8]).unwrap();
        let (matrix, vector, cut_keys) =
            (cut(cluster, &a, 0), cut(cluster, &x, 0), cut(cluster, &keys, 0));
        for text in [
            "y(i) = A(i,j) * x(j)",
            "y(i) = A(i) * x(i)",
            "y(i) = A(i,j) * z(j)",
            "y(i) = A(i,j) - x(k) over min-plus",
        ] {
            let found = cluster.eval::<f64>(&parse(text), &[("A", &matrix), ("x", &vector)]);
            assert_eq!(
                on_all(cluster, found),
                engine().eval::<Tensor<f64>>(&parse(text), &[("A", &a), ("x", &x)]).unwrap_err()
            );
        }
        let lookup = parse("y(i) = x(p(i))");
        let found = cluster.eval::<f64>(&lookup, &[("p", &cut_keys), ("x", &vector)]);
        assert_eq!(
            on_all(cluster, found),
            engine().eval::<Tensor<f64>>(&lookup, &[("p", &keys), ("x", &x)]).unwrap_err()
        );
    });
}

#[test]
fn ranks_that_make_different_calls_fail_and_do_not_hang() {
    on_ranks(&[3], |cluster| {
        let (is_odd, x, y) =
            (cluster.rank() == 1, cut(cluster, &ramp(&[9]), 0), cut(cluster, &ramp(&[9]), 0));
        let (sum, squares) = (parse("s = x(i)"), parse("s = x(i) * x(i)"));
        let mut kernel = cluster.compile::<f64>(&sum, &[("x", &x)]).unwrap();
        let outcomes = [
            cluster.eval::<f64>(if is_odd { &squares } else { &sum }, &[("x", &x)]),
            cluster.eval::<f64>(&sum, &[("x", if is_odd { &y } else { &x })]),
            cluster.eval::<f64>(&sum, &[("x", &vec![1.0; 2 + cluster.rank()])]),
            if is_odd { x.redistribute(&Distribution::replicated()) } else { kernel.run(&[&x]) },
        ];
        for outcome in outcomes {
            assert!(
                on_all(cluster, outcome)
                    .to_string()
                    .starts_with("all ranks must make the same call")
            );
        }
        let miscounted = if is_odd { kernel.run(&[]) } else { kernel.run(&[&x]) };
        assert_eq!(
            on_all(cluster, miscounted).to_string(),
            "the kernel takes 1 operands, but was given 0"
        );
        assert_eq!(kernel.run(&[&y]).unwrap().gather(), Ok(43.0));
    });
}

#[test]
fn a_memory_limit_or_a_cancellation_on_one_rank_stops_all() {
    on_ranks(&[3], |world| {
        let limit = if world.rank() == 1 { 40_000 } else { 1 << 30 };
        let cluster = &launch::cluster(&Engine::builder().memory_limit(limit).build().unwrap());
        let (x, a) = (cut(cluster, &ramp(&[6000]), 0), cut(cluster, &grid(30), 0));
        let outcomes = [
            cluster
                .eval::<f64>(&parse("C(i,k) = x(i) * [k < 9]").with_extent("k", 9), &[("x", &x)]),
            cluster.eval::<f64>(&parse("y(i) = topk(i, 1, x(i))"), &[("x", &x)]),
            cluster.eval::<f64>(&parse("C(i,l) = A(i,j) * A(j,k) * A(k,l)"), &[("A", &a)]),
            a.redistribute(&Distribution::replicated()),
        ];
        for outcome in outcomes {
            assert!(matches!(on_all(world, outcome), Error::MemoryLimit { limit: 40_000, .. }));
        }

        let token = Cancellation::new();
        let cluster = &launch::cluster(&engine().with_cancellation(token.clone()));
        let x = cut(cluster, &ramp(&[9]), 0);
        let mut kernel = cluster.compile::<f64>(&parse("s = x(i)"), &[("x", &x)]).unwrap();
        if world.rank() == 2 {
            token.cancel();
        }
        assert_eq!(on_all(world, kernel.run(&[&x])), Error::Cancelled);
    });
}

#[test]
fn a_cluster_needs_mpi_to_be_running() {
    let error =
        Cluster::new(engine(), &einstream::mpi::topology::SimpleCommunicator::world()).unwrap_err();
    assert!(error.to_string().starts_with("MPI is not running"));
}
