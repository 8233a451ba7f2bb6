//! Links the system's LAPACK, and tries it first, so that a missing one is reported by its package's name and not by the linker.
//!
//! A failure is handed to `lib.rs` as `cfg(lapack_missing)`, which stops every build but the documentation's.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// Turns the check off, for an application whose own build script says where the library is.
const SKIP: &str = "TONEFIT_SKIP_LINK_CHECK";

/// A LAPACK that the system provides.
struct Backend {
    name: &'static str,
    /// Its name for pkg-config and for Homebrew.
    package: &'static str,
    /// As rustc's `-l` takes them.
    libraries: &'static [&'static str],
    apt: &'static str,
    dnf: &'static str,
}

const OPENBLAS: Backend = Backend {
    name: "OpenBLAS",
    package: "openblas",
    libraries: &["openblas"],
    apt: "libopenblas-dev",
    dnf: "openblas-devel",
};

const STATIC_OPENBLAS: Backend = Backend {
    name: "Static OpenBLAS",
    libraries: &["static:-bundle=openblas", "gfortran"],
    apt: "libopenblas-dev gfortran",
    dnf: "openblas-static gcc-gfortran",
    ..OPENBLAS
};

/// netlib-src would also demand CBLAS and LAPACKE, which are not needed, and not in Debian's packages of these names.
const NETLIB: Backend = Backend {
    name: "Netlib's LAPACK",
    package: "lapack",
    libraries: &["lapack", "blas"],
    apt: "liblapack-dev",
    dnf: "lapack-devel",
};

fn main() {
    println!("cargo::rustc-check-cfg=cfg(lapack_missing)");
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed={SKIP}");
    println!("cargo::rerun-if-env-changed=DOCS_RS");
    let backends = [("OPENBLAS_STATIC", STATIC_OPENBLAS), ("OPENBLAS_SYSTEM", OPENBLAS), ("NETLIB", NETLIB)];
    let chosen = backends.into_iter().find(|(feature, _)| is_set(&format!("CARGO_FEATURE_{feature}")));
    let Some((_, backend)) = chosen.filter(|_| !is_set("DOCS_RS")) else { return };

    if is_set("CARGO_FEATURE_INTEL_MKL") || is_set("CARGO_FEATURE_ACCELERATE") {
        return refuse("Two LAPACK backends are on. Add --no-default-features, and choose one.");
    }
    #[cfg(target_env = "msvc")]
    if vcpkg::find_package(backend.package).is_ok() {
        return;
    }

    let folders = backend.folders();
    folders.iter().for_each(|folder| println!("cargo::rustc-link-search=native={}", folder.display()));
    backend.libraries.iter().for_each(|library| println!("cargo::rustc-link-lib={library}"));

    if is_set(SKIP) {
        return;
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let calls_lapack = r#"unsafe extern "C" { fn dggev_(); } fn main() { unsafe { dggev_() } }"#;
    // If not even an empty program links, the fault is not LAPACK's.
    if !links(&out, calls_lapack, backend.libraries, &folders) && links(&out, "fn main() {}", &[], &[]) {
        refuse(&format!("{} If it is there after all, set {SKIP}=1.", backend.advice()));
        // A file that is never there makes cargo look again at the next build, after the user has installed it.
        println!("cargo::rerun-if-changed={}", out.join("never").display());
    }
}

fn refuse(advice: &str) {
    println!("cargo::warning={advice}");
    println!("cargo::rustc-cfg=lapack_missing");
    println!("cargo::rustc-env=TONEFIT_LAPACK_ADVICE={advice}");
}

impl Backend {
    /// Where the library may be, beside the linker's own folders.
    fn folders(&self) -> Vec<PathBuf> {
        let found = pkg_config::Config::new().cargo_metadata(false).print_system_libs(false).probe(self.package);
        let mut folders = found.map(|library| library.link_paths).unwrap_or_default();
        folders.extend(env::var_os("DEP_OPENBLAS_LIBRARY").map(PathBuf::from));
        if folders.is_empty() && target("OS") == "macos" {
            folders.extend(homebrew(self.package));
        }
        folders
    }

    fn advice(&self) -> String {
        let Self { name, package, apt, dnf, .. } = self;
        let has = |program: &str| Path::new("/usr/bin").join(program).exists();
        let remedy = match target("OS").as_str() {
            _ if env::var("HOST") != env::var("TARGET") => format!("the target's {package} package"),
            "macos" => format!("`brew install {package}`"),
            "windows" if target("ENV") == "msvc" => format!("`vcpkg install {package}`"),
            "windows" => format!("`pacman -S mingw-w64-x86_64-{package}`"),
            _ if has("apt-get") => format!("`sudo apt-get install {apt}`"),
            _ if has("dnf") => format!("`sudo dnf install {dnf}`"),
            _ if has("pacman") => format!("`sudo pacman -S {package}`"),
            _ => format!("your system's development package for {package}"),
        };
        format!("{name} was not found, and tonefit needs it. Install it with {remedy}, then build again.")
    }
}

/// Homebrew keeps OpenBLAS and LAPACK out of the linker's and pkg-config's sight, since macOS has its own.
fn homebrew(formula: &str) -> Option<PathBuf> {
    let output = Command::new("brew").args(["--prefix", formula]).output().ok().filter(|run| run.status.success())?;
    Some(Path::new(String::from_utf8(output.stdout).ok()?.trim()).join("lib"))
}

/// Whether `program` links with the compiler, linker and flags of the real build.
fn links(out: &Path, program: &str, libraries: &[&str], folders: &[PathBuf]) -> bool {
    let source = out.join("probe.rs");
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or_else(|| OsString::from("rustc")));
    rustc.arg(&source).args(["--edition=2024", "--cap-lints=allow", "--out-dir"]).arg(out);
    rustc.args(env::var("TARGET").map(|triple| format!("--target={triple}")));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.args(env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default().split('\x1f').filter(|flag| !flag.is_empty()));
    rustc.args(folders.iter().map(|folder| format!("-Lnative={}", folder.display())));
    rustc.args(libraries.iter().map(|library| format!("-l{library}")));
    fs::write(&source, program).is_ok() && rustc.output().is_ok_and(|run| run.status.success())
}

fn is_set(variable: &str) -> bool {
    env::var_os(variable).is_some()
}

fn target(property: &str) -> String {
    env::var(format!("CARGO_CFG_TARGET_{property}")).unwrap_or_default()
}
