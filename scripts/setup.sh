# shellcheck shell=bash
# Installs what is missing on a machine that has only Rust. The other scripts source this file.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

has() { command -v "$1" >/dev/null; }

fail() {
    echo "error: $*" >&2
    exit 1
}

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif has sudo; then
        sudo "$@"
    else
        fail "there is no sudo; run this as root, then try again: $*"
    fi
}

# install_packages "FOR APT" "FOR DNF" "FOR BREW"
# shellcheck disable=SC2086  # Each argument is a list.
install_packages() {
    if has apt-get; then
        echo "Installing $1"
        # One stale source in the list must not stop an installation from the others.
        as_root apt-get update -qq || true
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends --no-upgrade $1
    elif has dnf; then
        as_root dnf install -y $2
    elif has brew; then
        brew install $3
    else
        fail "found none of apt-get, dnf and brew; install what Debian calls '$1', then try again"
    fi >&2
}

has_openblas() {
    local flags
    flags=$(pkg-config --libs-only-L openblas 2>/dev/null) || true
    if [ "$(uname)" = Darwin ] && has brew; then
        flags="$flags -L$(brew --prefix openblas)/lib"
    fi
    # shellcheck disable=SC2086  # A list of flags.
    echo 'void dggev_(void); int main(void) { dggev_(); }' | cc -x c - $flags -lopenblas -o /dev/null 2>/dev/null
}

set_up_rust() {
    has cargo || PATH="${CARGO_HOME:-$HOME/.cargo}/bin:$PATH"
    has cargo || fail "cargo was not found; install Rust from https://rustup.rs"
    has_openblas || install_packages "gcc libc6-dev pkg-config libopenblas-dev" \
        "gcc pkgconf-pkg-config openblas-devel" "pkgconf openblas"
}

# Prints the first Python that is new enough and can make a virtual environment.
find_python() {
    local python
    for python in "${PYTHON:-python3}" python3.{14,13,12,11,10}; do
        if "$python" -c 'import sys, ensurepip, venv; sys.exit(sys.version_info < (3, 10))' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    return 1
}

# Activates a virtual environment under target/ that holds the tools, and all that the Python package can use.
set_up_python() {
    local venv="${CARGO_TARGET_DIR:-target}/venv" python
    if ! cmp -s python/requirements-dev.txt "$venv/installed.txt" || ! "$venv/bin/pip" --version >/dev/null 2>&1; then
        find_python >/dev/null || install_packages "python3 python3-venv" "python3.12" "python"
        python=$(find_python) || fail "Python 3.10 or later is needed; name one with PYTHON=..."
        "$python" -m venv --clear "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check --requirement python/requirements-dev.txt
        cp python/requirements-dev.txt "$venv/installed.txt"
    fi
    # maturin refuses to choose between two active environments.
    unset CONDA_PREFIX
    VIRTUAL_ENV=$(cd "$venv" && pwd)
    export VIRTUAL_ENV PATH="$VIRTUAL_ENV/bin:$PATH"
}

# Sets CHROMIUM to a browser for the tests of pages, unless it names one already.
find_browser() {
    local browser
    for browser in "${CHROMIUM:-chromium}" google-chrome chromium-browser \
        /Applications/{"Google Chrome.app/Contents/MacOS/Google Chrome",Chromium.app/Contents/MacOS/Chromium}; do
        if has "$browser"; then
            export CHROMIUM="$browser"
            return
        fi
    done
    return 1
}

set_up_browser() {
    find_browser || install_packages chromium chromium "--cask chromium"
    find_browser || fail "Chromium or Chrome is needed; name one with CHROMIUM=..."
}
