//! The write-ahead journal's staging ring, files and reader.
