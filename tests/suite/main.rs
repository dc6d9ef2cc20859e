//! Meniscus from the outside: through its library and its command line.

mod benchmarks;
mod boundaries;
mod calibration;
mod columns;
mod command_line;
mod convergence;
mod data_files;
mod equilibrium;
mod flow;
mod fuzz;
mod gmsh;
mod gradient;
mod implicit;
mod input;
mod layers;
mod meshes;
mod promises;
mod random_cases;
mod reinitialisation;
mod resume;
mod stepping;
mod support;
