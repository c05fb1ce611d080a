//! Engines, kept kernels, explanations and errors.

use super::{X, matrix, parse};
use einstream::ndarray::Array1;
use einstream::sprs::CsMatI;
use einstream::*;

#[test]
fn an_engine_caches_kernels_for_all_its_threads() -> Result<()> {
    let builder: EngineBuilder = Engine::builder().threads(2).cache_capacity(8);
    let engine = builder.memory_limit(1 << 30).target_cpu("x86-64").build()?;
    let dot = parse("s = x(i) * x(i)");
    for _ in 0..2 {
        let (engine, dot) = (engine.clone(), dot.clone());
        let thread = std::thread::spawn(move || engine.eval::<f64>(&dot, &[("x", &X)]));
        assert_eq!(thread.join().unwrap(), Ok(10101.0));
    }
    let counts: Statistics = engine.statistics();
    assert_eq!((counts.misses(), counts.hits(), counts.evictions()), (1, 1, 0));
    Ok(())
}

#[test]
fn a_kept_kernel_overwrites_or_adds_to_dense_outputs() -> Result<()> {
    let (a, product) = (matrix(), parse("y(i) = A(i,j) * x(j)"));
    let mut kernel: Kernel<Vec<f64>> = Engine::new()?.compile(&product, &[("x", &X), ("A", &a)])?;
    assert_eq!(kernel.clone().run(&[&[1.0; 3], &a])?, [3.0, 3.0, 9.0]);

    let mut y = vec![7.0; 3];
    kernel.run_into(&[&X, &a], &mut y)?;
    kernel.accumulate_into(&[&X, &a], &mut y[..])?;
    assert_eq!(y, [42.0, 600.0, 1008.0]);
    let (mut array, mut dense) = (Array1::<f64>::zeros(3), Tensor::from_dense(&[3], y)?);
    kernel.run_into(&[&X, &a], &mut array.view_mut())?;
    kernel.run_into(&[&X, &a], &mut dense)?;
    assert_eq!((array.to_vec(), dense.values()), (vec![21.0, 300.0, 504.0], &[21.0, 300.0, 504.0][..]));
    Ok(())
}

#[test]
fn an_explanation_has_each_form() -> Result<()> {
    let (a, sum) = (matrix(), parse("s = Weights(i,j)"));
    let plan: Explanation = Engine::new()?.explain::<f64>(&sum, &[("Weights", &a)])?;
    assert!(plan.cost() > 0.0 && plan.to_string().contains("Weights"));
    assert!(plan.dot().contains("digraph") && plan.ir()?.contains("define "));
    assert!(plan.assembly()?.contains("ret"));
    Ok(())
}

#[test]
fn errors_keep_their_variants_and_fields() -> Result<()> {
    let (engine, a) = (Engine::builder().memory_limit(1 << 20).build()?, matrix());
    let refusal = |text: &str, x: &dyn Operand| {
        let run = |statement| engine.eval::<Tensor<f64>>(&statement, &[("x", x)]);
        text.parse::<Statement>().and_then(run).unwrap_err()
    };
    macro_rules! expect {
        ($error:expr, $($pattern:tt)+) => {{
            let error = $error;
            assert!(matches!(&error, $($pattern)+), "{error:?}");
        }};
    }
    expect!(refusal("s = x(i) * )", &X), Error::Syntax { message: _, span, help: _, .. } if span.start == 11);
    expect!(refusal("s = sum(k, x(i))", &X), Error::MissingIndex { index, body: _, .. } if index == "k");
    expect!(
        refusal("y(i) = relu(x(i,j))", &a),
        Error::AmbiguousSum { index, suggestion: _, alternative: _, .. } if index == "j"
    );
    expect!(refusal("s = x(i) * z(i)", &X), Error::Unbound { tensor, .. } if tensor == "z");
    expect!(refusal("s = x(i,j)", &X), Error::WrongOrder { tensor: _, order: 1, indices, .. } if indices.len() == 2);
    expect!(refusal("s = x(i) * [i < k]", &X), Error::UnknownExtent { index, .. } if index == "k");
    expect!(refusal("s = x(i)", &[(1_i32, 1_i32)]), Error::MixedTypes { tensor, found: _, expected: _, .. } if tensor == "x");
    expect!(
        refusal("C(i,j) = x(i) * x(j)", &vec![1.0; 2000]),
        Error::MemoryLimit { needed, limit, .. } if *limit == 1 << 20 && *needed > 1 << 20
    );
    expect!(
        einsum::<f64>("i,i", &[&X, &[1.0, 2.0]]).unwrap_err(),
        Error::ExtentMismatch { index: _, extents: [3, 2], places: [_, _], .. }
    );
    let difference = parse("y(i) = x(i) - x(i)").over(Semiring::MinPlus);
    expect!(engine.eval::<Vec<f64>>(&difference, &[("x", &X)]).unwrap_err(), Error::Unsupported(_));
    let misordered = parse("s = x(i)").with_order(["k"]);
    expect!(engine.eval::<f64>(&misordered, &[("x", &X)]).unwrap_err(), Error::InvalidArgument(_));
    expect!(Tensor::from_dense(&[2], vec![1.0]).unwrap_err(), Error::InvalidTensor(_));
    let wide = Tensor::from_coordinates(&[1, 70_000], vec![vec![0_u32], vec![69_999]], vec![1.0], &Format::csr())?;
    expect!(wide.to::<CsMatI<f64, u16>>().unwrap_err(), Error::IndexOverflow { needed: _, max: 65_535, .. });
    expect!(
        Tensor::from_dense(&[1; limits::ORDER + 1], vec![1.0]).unwrap_err(),
        Error::Limit { what: _, limit: limits::ORDER, .. }
    );
    Ok(())
}
