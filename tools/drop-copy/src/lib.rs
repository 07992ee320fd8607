//! A client, a trade book and a simulator for NSE's capital market drop copy.
