"""Each proof, under the first part of the names of its programs."""

from dataclasses import replace

from prove.model.world import Proof
from prove.proofs import arrays, bands, meanings, regions, states, subscripts, totals, visits
from prove.proofs.meanings import alone, product, union
from prove.proofs.states import in_step, leapfrog, slot_in_sum
from prove.translator.elements import Semiring

MAP = "pointwise::Map mapped::Mapped"
PRODUCT = Proof(product, [leapfrog], "product::Product product::ProductStream", moves_together=True)
SUM = Proof(union, [in_step], "sum::Sum sum::SumStream", slot_in_sum)
ALONE = Proof(
    alone,
    [in_step],
    "range::Range guard::Guard compare::Compare implicit::Implicit dense::Dense element::Entry",
)
CONTRACTION = Proof(product, [totals.adding], "contract::Contract", semiring=Semiring(True))
SCATTERING = [arrays.flagging(True, flag) for flag in (0, 1, 0)] + [arrays.flagging(False, 1)]

PROOFS = {
    "product": PRODUCT,
    "sum": SUM,
    "alone": ALONE,
    "map": Proof(meanings.mapped, [in_step], MAP),
    "filter": Proof(meanings.filtered, [in_step], MAP),
    "map_and_filter": Proof(meanings.map_and_filter, [in_step], MAP),
    "fill_zeros": Proof(meanings.fill_zeros, [in_step], MAP),
    "fill_other": Proof(meanings.fill_other, [in_step], MAP),
    "complement": Proof(meanings.complement, [in_step], MAP),
    "map_of_two": Proof(meanings.map_of_two, [leapfrog], "semiring::InSemiring"),
    "map_of_union": Proof(meanings.map_of_union, [in_step], MAP, slot_in_sum),
    "union_loop": Proof(meanings.map_of_union, [visits.uniting], ""),
    "filtered_union_loop": Proof(meanings.map_of_filtered_union, [visits.uniting], ""),
    "map_loop": Proof(meanings.map_of_two, [visits.one_cursor], ""),
    "shift": Proof(alone, [subscripts.shifted], "subscript::Subscript shifted::Shifted"),
    "shift_loop": Proof(alone, [subscripts.visiting_shifted], ""),
    "seek": Proof(alone, [visits.one_cursor, subscripts.seeking], ""),
    "seek_once": Proof(alone, [subscripts.seeking], ""),
    "address": Proof(alone, [in_step], ""),
    "peeled": Proof(alone, [visits.one_cursor], ""),
    "region": Proof(alone, [regions.runs, regions.walk], "region::Region region::Runs"),
    "outermost_region": Proof(alone, [regions.possible_runs, regions.possible_walk], ""),
    "constant_region": Proof(alone, [regions.constant_walk], ""),
    "sorted": Proof(
        alone, [states.sorted_cursor], "access::Access compressed::Compressed compressed::Sorted"
    ),
    "column": Proof(alone, [states.column_run], "coordinate::Coordinate coordinate::Runs"),
    "custom": Proof(
        alone, [states.custom_cursor], "custom::Custom custom::Cursor clipped::Clipped"
    ),
    "checked_on_opening": Proof(
        alone, [arrays.checking], "unchecked::UncheckedLevel", is_hostile=True
    ),
    "sound_on_opening": Proof(alone, [arrays.checking], ""),
    "sound_slice": Proof(alone, [arrays.checking, visits.one_cursor], ""),
    "checked_as_read": Proof(product, [totals.only_counting], "", is_hostile=True),
    "probe_table": Proof(
        alone,
        [*SCATTERING, states.sorted_cursor, arrays.flagging(False, 0)],
        "probe_table::Probed probe_table::Probe",
        has_dead_code=True,
    ),
    "buffered": Proof(alone, [arrays.buffering], "buffered::Buffered"),
    "product_loop": Proof(
        product,
        [visits.one_cursor],
        "loops::counted loops::unrolled loops::probe sliced::Sliced sliced::InStep",
    ),
    "sum_loop": Proof(union, [visits.one_cursor], "loops::jammed"),
    "filter_loop": Proof(meanings.filtered, [visits.one_cursor], ""),
    "intersect": Proof(product, [visits.intersecting], "loops::intersect loops::equal_runs"),
    "overlap": Proof(union, [visits.uniting], "loops::overlap"),
    "interval": Proof(
        union,
        [visits.one_cursor, visits.in_interval, visits.one_cursor],
        "loops::interval",
        has_dead_code=True,
    ),
    "bands": Proof(alone, [bands.each_band, bands.each_slice], "loops::banded sliced::SlicedRows"),
    "contraction": CONTRACTION,
    "terminal": replace(CONTRACTION, semiring=Semiring(True, has_terminal=True)),
    "repeated": Proof(alone, [totals.doubling], ""),
}

MISREADS = "reads an operand only where it may"
ERRATA = {
    "sum_ready_too_soon": replace(SUM, fails=MISREADS),
    "contraction_ignores_ready": replace(CONTRACTION, fails=MISREADS),
    "outer_sum_is_unsorted": replace(SUM, fails="lossless"),
    "absent_side_is_read": replace(SUM, fails=MISREADS),
    "target_is_read_late": replace(PRODUCT, fails="lossless"),
    "dense_passes_its_extent": replace(ALONE, fails="confined"),
    "filter_does_not_advance": replace(ALONE, fails="progressive"),
    "product_advances_one_side": replace(PRODUCT, fails="moves every side past a match"),
}
