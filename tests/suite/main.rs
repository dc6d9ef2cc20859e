//! Meniscus from the outside: through its library and its command line.

mod benchmarks;
mod boundaries;
mod command_line;
mod convergence;
mod equilibrium;
mod flow;
mod gmsh;
mod implicit;
mod input;
mod meshes;
mod stepping;
mod support;
