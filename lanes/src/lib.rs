//! A SIMD program IR with an interpreter and an x86-64 code generator.
