//! A client and a simulator for BSE's shortage auction over IML.
