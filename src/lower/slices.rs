//! Gives a sliced loop, and the read under it, the arrays of a prepared input.

use super::parameters::Parameters;
use crate::ir::ids::InputId;
use crate::ir::nest::Nest;
use crate::runtime::signature::Parameter;
use crate::stream::emit::address::Address;
use crate::stream::emit::array::Array;
use crate::stream::levels::access::Access;
use crate::stream::levels::sliced::{Sliced, SlicedRows};
use crate::stream::loops::banded::Bands;
use crate::tensor::slices::SliceWord;
use crate::tensor::view::Width;
use std::rc::Rc;

pub(super) fn bands(nest: &Nest, parameters: &Parameters) -> Option<Bands> {
    let input = nest.slicing()?.input;
    let count = parameters.number(Parameter::Sliced(input, SliceWord::BandCount));
    // The loop never reads ahead in these, and so asks for no limit.
    let [fields, sections, fibres] = [SliceWord::Bands, SliceWord::Sections, SliceWord::Fibres]
        .map(|word| {
            let address = parameters.address(Parameter::Sliced(input, word));
            Array { constant: true, ..Array::written(address, Width::Bits32, count) }
        });
    Some(Bands { count, fields, sections, fibres })
}

/// A read of an input, which takes its last level and its values from the slices if the nest does.
pub(super) fn read(
    nest: &Nest,
    parameters: &Parameters,
    id: InputId,
    mut tensor: Access,
) -> Access {
    let Some(format) = nest.slicing().filter(|own| own.input == id).map(|own| own.format) else {
        return tensor;
    };
    let (input, word) = (&nest.inputs[id], |word| Parameter::Sliced(id, word));
    let [address, values] =
        [SliceWord::Coordinates, SliceWord::Values].map(|own| parameters.address(word(own)));
    let limit = parameters.number(word(SliceWord::CoordinateCount));
    let coordinates = Array {
        constant: true,
        large: input.large,
        ..Array::written(address, format.coordinates, limit)
    };
    let last = input.levels.len() - 1;
    tensor.levels[last].1 = Rc::new(Sliced { coordinates, is_uniform: format.is_uniform });
    if input.levels[last - 1].is_dense() {
        tensor.levels[last - 1].1 = Rc::new(SlicedRows);
    }
    Access { values: Address::new(input.layout, values, Vec::new()).constant(), ..tensor }
}
