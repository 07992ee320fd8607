//! Market watches.

use crate::row::records;

records! {
    /// A market watch (1.1.83).
    Watch[19] needs { 1 id: Int } {
        2 user_id: Int, 3 name: Text, 4 segment: Int, 5 format: Int, 6 created_by: Int, 7 created_at: Text,
        8 updated_by: Int, 9 updated_at: Text, 14 row_state: Int, 15 watch_type: Int, 16 is_admin: Text, 17 legs: Int,
        18 sort_type: Int, 19 sort_frequency: Int,
    }

    /// A column that a market watch can have (1.1.81).
    ColumnChoice[5] needs { 1 column_id: Int } { 2 position: Int, 3 name: Text, 4 is_optional: Int, 5 is_default: Int }

    /// A column of a market watch (1.1.83).
    WatchColumn[14] needs { 1 id: Int } {
        2 column_id: Int, 3 leg: Int, 4 position: Int, 5 name: Text, 6 formula: Text, 7 width: Int, 8 align: Int,
        9 hidden: Int, 10 data_type: Int, 11 screen_position: Int, 14 row_state: Int,
    }

    /// A column of a market watch that is about to be edited (1.1.89).
    ChosenColumn[10] needs { 1 id: Int } {
        2 row_state: Int, 3 leg: Int, 4 position: Int, 5 column_id: Int, 6 name: Text, 7 is_optional: Int,
        8 formula_id: Int, 9 formula_name: Text, 10 formula: Text,
    }

    /// A formula that a column can have (1.1.89).
    Formula[4] needs {} { 1 id: Int, 2 name: Text, 3 formula: Text, 4 legs: Int }

    /// An instrument's place in a market watch (1.1.87). Its `id` and `row_state` delete it.
    WatchToken[5] needs { 1 id: Int } { 2 exchange: Exchange, 3 segment: Int, 4 token: Int, 5 row_state: Int }
}
