//! The scorecard and the floors that it is measured against.
