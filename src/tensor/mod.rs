//! Tensors as levels: formats, borrowed views, the owned `Tensor`, and sprs and ndarray adapters.

pub(crate) mod buffer;
pub(crate) mod storage;
pub(crate) mod view;
