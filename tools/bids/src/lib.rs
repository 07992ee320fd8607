//! NSE's files of non-competitive bids for government securities.
