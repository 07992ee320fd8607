//! A simulated BSE exchange that speaks ETI.
