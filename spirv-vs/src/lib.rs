//! SPIR-V to vectorised shaders.
