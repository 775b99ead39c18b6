//! Formats, image layouts, and the IR for packing, unpacking and sampling.
