//! Each method here runs one part of the benchmark, and prints its tables.

mod growth;
mod peers;
mod requests;
