//! Compiles palpa.proto with protox, so that a build needs no protoc.

use std::path::PathBuf;
use std::{env, error::Error, fs};

use prost::Message;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=palpa");
    println!("cargo::metadata=folder={}", env::var("CARGO_MANIFEST_DIR")?);
    let descriptors = protox::compile(["palpa/v1/palpa.proto"], ["."])?;
    let out_dir = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out_dir.join("descriptors.bin"), descriptors.encode_to_vec())?;
    // The server sends messages that it has encoded once for all viewers, so it needs no stub.
    tonic_prost_build::configure()
        .build_server(false)
        .build_transport(false)
        .bytes(".")
        .btree_map(".")
        .compile_fds(descriptors)?;
    Ok(())
}
