//! A low-latency order-routing engine for BSE's Enhanced Trading Interface.
