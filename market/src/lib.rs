//! Prices, quantities and BSE instrument masters.
