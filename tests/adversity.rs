//! Calls in a process that lacks threads or memory. Each test runs in a child process of its own.

#![cfg(target_os = "linux")]

use einstream::{Engine, Error, Statement, einsum};
use std::process::Command;

/// Runs the calling test's `work` in a child, and gives what that wrote to standard error.
fn in_a_child(work: impl FnOnce()) -> String {
    if std::env::var_os("IS_CHILD").is_some() {
        work();
        std::process::exit(42);
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args(["--exact", std::thread::current().name().unwrap(), "--nocapture"]);
    let output = child.env("IS_CHILD", "1").output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(42), "{errors}");
    errors
}

fn large_calls_give_results() {
    let x = vec![2_i64; 1 << 21];
    for _ in 0..2 {
        assert_eq!(einsum("i,i", &[&x, &x]), Ok(4_i64 << 21));
        let engine = Engine::builder().threads(4).build().unwrap();
        let y: Vec<i64> = engine.eval(&"y(i) = 3 * x(i)".parse().unwrap(), &[("x", &x)]).unwrap();
        assert!(y.iter().all(|&y| y == 6));
    }
}

#[test]
fn calls_work_after_the_programs_own_pool_failed_to_start() {
    in_a_child(|| {
        let refuse = |_| Err(std::io::Error::other("no threads"));
        assert!(rayon::ThreadPoolBuilder::new().spawn_handler(refuse).build_global().is_err());
        large_calls_give_results();
    });
}

#[test]
fn calls_work_where_no_thread_can_start() {
    let errors = in_a_child(|| {
        let (x, engine) = (vec![2_i64; 1 << 21], Engine::builder().threads(4).build().unwrap());
        let mut kernel = engine.compile::<i64>(&"s = x(i)".parse().unwrap(), &[("x", &x)]).unwrap();
        with_room_for(1 << 20, || {
            assert!(std::thread::Builder::new().spawn(|| {}).is_err());
            assert_eq!(kernel.run(&[&x]), Ok(2 << 21));
        });
        large_calls_give_results();
    });
    assert_eq!(errors, "");
}

/// Lets the address space grow by only this much during `work`.
fn with_room_for<T>(bytes: u64, work: impl FnOnce() -> T) -> T {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let used = status.lines().find_map(|line| line.strip_prefix("VmSize:")).unwrap();
    let used = 1024 * used.trim_end_matches("kB").trim().parse::<u64>().unwrap();
    let mut usual = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the limit is written to a live value.
    assert_eq!(unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut usual) }, 0);
    // SAFETY: the limit is read from a live value.
    let set = |cap| assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &cap) }, 0);
    set(libc::rlimit { rlim_cur: used + bytes, ..usual });
    let result = work();
    set(usual);
    result
}

#[test]
fn compile_without_memory_is_an_error_that_does_not_last() {
    let errors = in_a_child(|| {
        let x = [1_i64; 100];
        let first = with_room_for(0, || einsum::<i64>("i->", &[&x]));
        assert!(matches!(first, Err(Error::OutOfMemory { .. })), "{first:?}");
        assert_eq!(einsum("i->", &[&x]), Ok(100_i64));

        let engine = Engine::new().unwrap();
        for (n, room) in [0, 4 << 10, 64 << 10, 1 << 20, 12 << 20, 64 << 20].into_iter().enumerate()
        {
            let statement: Statement = format!("s = x(i) * [i < {n}]").parse().unwrap();
            let eval = || engine.eval::<i64>(&statement, &[("x", &x)]);
            match with_room_for(room, eval) {
                Err(Error::OutOfMemory { bytes, .. }) => assert!(bytes > 0 && room < 64 << 20),
                result => assert!(result == Ok(n as i64) && room > 0, "{result:?}"),
            }
            assert_eq!(eval(), Ok(n as i64));
        }
    });
    assert_eq!(errors, "");
}
