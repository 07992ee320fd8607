//! One view, one kill switch and one set of limits for engines on many hosts.
