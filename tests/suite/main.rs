//! The integration tests, in one binary because linking against LLVM is slow.

mod support;

mod accuracy;
mod adapters;
mod adaptive_networks;
mod agreement;
mod blocks;
mod cache;
mod cancellation;
mod comparisons;
mod conveniences;
mod conversions;
mod dense_results;
#[cfg(unix)]
mod disk_cache;
mod division;
mod errata;
mod exhaustive;
mod explanations;
mod faults;
mod float_functions;
mod heavy_use;
mod invalid_sprs;
mod joins;
mod language;
mod layers;
mod limits;
mod networks;
mod passes;
mod patterns;
mod plans;
mod prepared;
mod programs;
mod refills;
mod regular_rows;
mod safety;
mod snapshots;
mod stacks;
mod tensors;
mod threads;
mod workspaces;
