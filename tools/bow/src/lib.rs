//! A client and a simulator for BSE's BOLTPlusOnWeb.
