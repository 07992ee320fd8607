//! C and C++ programs, linked with the real libraries and run against the simulator.
//!
//! `BOLTLINE_LIBRARIES` names a folder that has the libraries, which are otherwise built. `BOLTLINE_RUNNER` is a
//! command to run each program under, such as valgrind.

mod constants;
mod events;
mod example;
mod scenarios;
mod support;
