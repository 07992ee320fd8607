//! The engine through its public API, against the simulator and against a scripted gateway.

mod support;

mod logon;
