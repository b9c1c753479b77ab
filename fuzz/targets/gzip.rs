#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| palpa_fuzz::read(&["a.stl.gz"], data));
