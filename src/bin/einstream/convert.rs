//! `convert`: one file as another kind.

use crate::arguments::Convert;
use crate::element::{ElementType, with_type};
use crate::failure::Result;
use crate::file_options::Input;
use crate::{progress, terminal};
use einstream::Semiring;
use einstream::io::{self, Reader, Value};

pub fn run(options: &Convert) -> Result {
    io::check_write::<bool>(&options.output, &[])?;
    let input = Input { name: None, path: &options.input };
    let reader = progress::open(input, &options.files)?;
    let (element_type, semiring) =
        ElementType::choose(options.element_type, options.semiring.as_ref(), reader.is_complex());
    with_type!(element_type, convert(options, input, reader, &semiring))
}

fn convert<T: Value>(
    options: &Convert,
    input: Input,
    reader: Reader,
    semiring: &Semiring,
) -> Result {
    let contents = progress::read::<T>(input, reader)?;
    io::check_write::<T>(&options.output, contents.shape())?;
    let tensor = contents.into_tensor(options.format.as_ref(), semiring)?;
    terminal::write(Some(&options.output), &tensor, semiring)
}
