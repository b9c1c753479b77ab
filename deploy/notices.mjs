// Prints the licences of all that others wrote in the binary: crates, Rust's library, and the page's packages.
//   node deploy/notices.mjs FOLDER    where `npm ci` has installed the packages of client-web
// It fails for a licence that has not been looked at, so tests/run notices when one comes in.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";

/** These ask only for their notice, and MPL-2.0 also for a way to the source. */
const ACCEPTED = new Set(
  `0BSD Apache-2.0 BSD-2-Clause BSD-3-Clause BSL-1.0 bzip2-1.0.6 CC0-1.0 CDLA-Permissive-2.0 ISC MIT MIT-0
   MPL-2.0 Unicode-3.0 Unlicense Zlib`.split(/\s+/),
);
const NO_NOTICE = new Set(["0BSD", "CC0-1.0", "MIT-0", "Unlicense"]);
const NOTICE_FILE = /^(un)?licen[cs]e|^copying|^copyright|^notice|^third.?party.*(licen|notice)/i;
const OWN_LICENCE = /^(un)?licen[cs]e|^copying(\.md|\.txt)?$/i;
const SOURCE_FILE = /\.(rs|[cm]?[jt]s|json|py|sh)$/;
const UNSHIPPED = new Set(["node_modules", "tests", "test", "examples", "benches", "docs"]);

const root = join(dirname(fileURLToPath(import.meta.url)), "..");
const read = (...path) => readFileSync(join(...path), "utf8");
const run = (program, words) =>
  execFileSync(program, words.split(" "), {
    cwd: root,
    encoding: "utf8",
    maxBuffer: 1 << 28,
  }).trim();

/** Subfolders count, since a crate may bundle a C library under its own licence. */
function noticeFiles(folder, isNotices = false) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const [path, isNamed] = [join(folder, entry.name), isNotices || NOTICE_FILE.test(entry.name)];
    if (entry.isDirectory()) return UNSHIPPED.has(entry.name) ? [] : noticeFiles(path, isNamed);
    return isNamed && !SOURCE_FILE.test(entry.name) ? [path] : [];
  });
}

function crates() {
  // The tree knows which features are on. The metadata would also list what they leave out.
  const tree = run("cargo", "tree --locked -p palpa --edges normal,no-proc-macro --prefix none");
  const linked = new Set(tree.split("\n").map((line) => line.split(" ", 2).join(" ")));
  const host = run("rustc", "--print host-tuple");
  return JSON.parse(run("cargo", `metadata --locked --format-version 1 --filter-platform ${host}`))
    .packages.filter(({ name, version, source }) => source && linked.has(`${name} v${version}`))
    .map((crate) => ({ ...crate, folder: dirname(crate.manifest_path) }));
}

/** Those that the page's source imports, and those that they need. Vite adds a little code of its own. */
function pagePackages(installed) {
  const source = join(root, "client-web/src");
  const names = new Set(["vite"]);
  for (const file of readdirSync(source, { recursive: true })) {
    if (!/(?<!\.test)\.ts$/.test(file)) continue;
    const imports = read(source, file).matchAll(
      /\b(?:from |import[ (])"((?:@[\w-]+\/)?\w[\w.-]*)["/]/g,
    );
    for (const [, name] of imports) names.add(name);
  }
  const packages = [];
  for (const name of names) {
    const folder = join(installed, "node_modules", name);
    const { version, license, author, repository, dependencies } = JSON.parse(
      read(folder, "package.json"),
    );
    if (name !== "vite") for (const needed in dependencies) names.add(needed);
    const authors = [author?.name ?? author].filter(Boolean);
    packages.push({
      name,
      version,
      license,
      authors,
      repository: repository?.url ?? repository,
      folder,
    });
  }
  return packages;
}

/** The ids that are taken from an SPDX expression. Of alternatives, that is the first accepted one. */
function chosen({ name, license }) {
  const groups = (license ?? "").replace(/[()]/g, "").split(" AND ");
  const ids = groups.map((group) => group.split(/ OR |\s*\/\s*/).find((id) => ACCEPTED.has(id)));
  if (ids.includes(undefined))
    throw new Error(`${name} has the licence "${license}": see what it asks for`);
  return ids;
}

const rustDocs = join(run("rustc", "--print sysroot"), "share/doc/rust");

/** The distinct comments that open its source files and claim a copyright. */
function headers(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((file) => /\.(rs|js)$/.test(file));
  const openings = files.sort().map((file) => read(folder, file).match(/^(\/\/.*\n)+/)?.[0] ?? "");
  const notices = openings.filter((opening) => /copyright/i.test(opening));
  return [...new Set(notices)].map((notice) => notice.replace(/^\/\/ ?/gm, ""));
}

/** For a library that names its licence, and has no file of it. */
function standardText(id, { name, authors }, notices) {
  if (NO_NOTICE.has(id)) return `${id} asks for no notice.`;
  const quoted = id.startsWith("BSD") && notices.find((text) => text.includes("Redistribution"));
  if (quoted) return quoted;
  const path = join(rustDocs, "licenses", `${id}.txt`);
  if (!existsSync(path)) throw new Error(`${name} has no licence file, and ${path} does not exist`);
  const holders = authors.join(", ") || `the authors of ${name}`;
  return read(path).replace(/^Copyright \(c\) <year>.*$/m, `Copyright (c) ${holders}`);
}

function textsOf(library) {
  const { folder } = library;
  const [ids, files] = [chosen(library), folder ? noticeFiles(folder).sort() : []];
  const own = files.map((file) => [relative(folder, file), read(file)]);
  if (own.some(([name]) => OWN_LICENCE.test(name))) return own;
  const notices = folder ? headers(folder) : [];
  const standard = ids.map((id) => [id, standardText(id, library, notices)]);
  return [...own, ...standard, ...notices.map((notice) => ["from its source", notice])];
}

if (process.argv.length !== 3)
  throw new Error("give the folder that holds the page's node_modules");
const rust = {
  name: "Rust's standard library",
  version: run("rustc", "--version").split(" ")[1],
  license: "MIT AND Unicode-3.0",
  authors: ["The Rust Project Contributors"],
  repository: "https://github.com/rust-lang/rust",
};
const numbers = new Map();
const entries = [rust, ...crates(), ...pagePackages(process.argv[2])].map((library) => {
  const references = textsOf(library).map(([name, whole]) => {
    const text = whole.replaceAll("\r\n", "\n").trim();
    if (!numbers.has(text)) numbers.set(text, numbers.size + 1);
    return `${name} [${numbers.get(text)}]`;
  });
  const { name, version, license, repository } = library;
  const lines = [
    `${name} ${version}: ${license}`,
    repository && `Source: ${repository}`,
    references.join(", "),
  ];
  return lines.filter(Boolean).join("\n    ");
});
const texts = [...numbers].map(([text, number]) => `${"=".repeat(30)} [${number}]\n\n${text}`);
const opening =
  "Palpa contains these libraries, unchanged. Each number is that of a licence or a notice below.";
console.log([opening, ...entries, ...texts].join("\n\n"));
