//! What an MCO promises, checked through the public API.
#![cfg(test)]

mod body;
mod draft;
mod parse;
mod properties;
mod sample;
mod scope;
mod subject;
mod verdict;
mod verify;
