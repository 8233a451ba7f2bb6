//! The methods that users compare against.
