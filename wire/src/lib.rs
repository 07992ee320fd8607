//! BSE ETI message layouts, framing and the channel cipher.
