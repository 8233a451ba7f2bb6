//! The paper's two theorems.
