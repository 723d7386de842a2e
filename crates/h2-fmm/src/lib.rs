//! H² matrices with nested skeleton bases, for any smooth kernel
