//! The sections of a case, each read into validated settings.

pub mod boundary;
pub mod calibration;
pub mod control;
pub mod data_source;
pub mod domain;
pub mod model;
pub mod parameters;
