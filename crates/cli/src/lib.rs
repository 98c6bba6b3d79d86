//! What the two binaries share.
