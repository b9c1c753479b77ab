#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| palpa_fuzz::read(&["a.gltf", "a.bin"], data));
