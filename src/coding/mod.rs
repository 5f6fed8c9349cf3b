//! What every coder is built from: bits, varints, Huffman codes and vectors.

pub mod bits;
pub mod cache;
pub mod cpu;
pub mod entropy;
pub mod huffman;
pub mod simd;
pub mod varint;
pub mod vocabulary;
