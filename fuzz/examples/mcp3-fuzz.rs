//! Runs the target that `FUZZ_TARGET` names under libFuzzer. `scripts/fuzz` builds it.

#![no_main]

use std::sync::LazyLock;

static TARGET: LazyLock<mcp3_fuzz::Target> = LazyLock::new(|| {
    let name = std::env::var("FUZZ_TARGET").unwrap_or_default();
    mcp3_fuzz::TARGETS
        .into_iter()
        .find(|(known, _)| *known == name)
        .expect("FUZZ_TARGET names a target")
        .1
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    TARGET(data);
});
