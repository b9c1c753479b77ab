//! Builds the client in `OUT_DIR`, so that the source tree may be read-only, and lists its files.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs, io};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Names a folder that holds the output of `npm run build`, to embed as it is.
const PREBUILT: &str = "PALPA_WEB_DIST";

/// All that `npm run build` reads, but for the schema.
const INPUTS: &[&str] = &[
    "buf.gen.yaml",
    "case.html",
    "course.html",
    "index.html",
    "package-lock.json",
    "package.json",
    "public",
    "src",
    "tsconfig.json",
    "vite.config.ts",
];

fn main() -> ExitCode {
    match embed() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            println!("cargo::error=cannot build the browser client: {error}");
            ExitCode::FAILURE
        }
    }
}

fn embed() -> Result<()> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let own = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    println!("cargo::rerun-if-env-changed={PREBUILT}");
    let dist = match env::var_os(PREBUILT).filter(|folder| !folder.is_empty()) {
        Some(folder) => prebuilt(own.join("..").join(folder))?,
        None => build(&own, &out.join("tree"))?,
    };
    let mut list = String::from("&[\n");
    for file in files_below(&dist)? {
        let name = file.strip_prefix(&dist)?.to_string_lossy().replace('\\', "/");
        list += &format!("({name:?}, include_bytes!({file:?})),\n");
    }
    Ok(fs::write(out.join("files.rs"), list + "]")?)
}

fn prebuilt(dist: PathBuf) -> Result<PathBuf> {
    println!("cargo::rerun-if-changed={}", dist.display());
    if !dist.join("index.html").is_file() {
        let cure = "name the folder that `npm run build` makes in client-web";
        return Err(format!("{PREBUILT}: {} holds no index.html; {cure}", dist.display()).into());
    }
    Ok(dist)
}

fn build(own: &Path, tree: &Path) -> Result<PathBuf> {
    let (package, proto) = (tree.join("client-web"), env::var("DEP_PALPA_PROTO_FOLDER")?);
    let schema = (Path::new(&proto).join("palpa"), tree.join("proto/palpa"));
    for (source, copy) in
        INPUTS.iter().map(|input| (own.join(input), package.join(input))).chain([schema])
    {
        println!("cargo::rerun-if-changed={}", source.display());
        if copy.is_dir() {
            fs::remove_dir_all(&copy)?;
        }
        for file in files_below(&source)? {
            let copy =
                if file == source { copy.clone() } else { copy.join(file.strip_prefix(&source)?) };
            fs::create_dir_all(copy.parent().unwrap_or(tree))?;
            // Not `fs::copy`, which would carry a read-only source's permissions along.
            fs::write(copy, fs::read(file)?)?;
        }
    }
    let lock = fs::read(package.join("package-lock.json"))?;
    let installed_lock = package.join("node_modules/.installed-lock");
    if fs::read(&installed_lock).ok().as_ref() != Some(&lock) {
        npm(&package, &["ci", "--omit=dev", "--ignore-scripts", "--no-audit", "--no-fund"])?;
        fs::write(installed_lock, lock)?;
    }
    npm(&package, &["run", "build"])?;
    Ok(package.join("dist"))
}

fn npm(package: &Path, arguments: &[&str]) -> Result<()> {
    let cure = format!(
        "Install Node.js 20.19 or later, with npm, or set {PREBUILT} to a built client's folder"
    );
    let program = if cfg!(windows) { "npm.cmd" } else { "npm" };
    // Cargo reads this script's standard output as instructions.
    match Command::new(program).args(arguments).current_dir(package).stdout(io::stderr()).status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => {
            Err(format!("`npm {}` failed ({status}). {cure}", arguments.join(" ")).into())
        }
        Err(error) => Err(format!("npm cannot be run: {error}. {cure}").into()),
    }
}

/// The path itself if it is a file, or else all files below it, in order.
fn files_below(path: &Path) -> io::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = Vec::new();
    for entry in fs::read_dir(path)? {
        files.extend(files_below(&entry?.path())?);
    }
    files.sort();
    Ok(files)
}
