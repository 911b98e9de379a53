#!/bin/sh
# Make .venv and install what this machine lacks. "sh setup.sh lint" adds the linters.
# Python libraries come from PyPI where it answers, and otherwise from Debian.
# Where R's packages cannot be had, the reason is left in .venv/no-r and the rest still works.
set -eu
cd "$(dirname "$0")"

PYTHON=.venv/bin/python
DEBIAN_PYTHON="python3-venv python3-pip python3-setuptools python3-wheel python3-numpy
    python3-pandas python3-scipy python3-sklearn python3-matplotlib python3-joblib
    python3-threadpoolctl python3-tqdm python3-jinja2 python3-openpyxl python3-distributed
    python3-pytest python3-pytest-xdist python3-hypothesis python3-build python3-psutil
    python3-docx libopenblas0-pthread"
DEBIAN_R="r-base-dev r-cran-glmnet r-cran-earth r-cran-gam r-cran-ranger r-cran-nnet r-cran-nnls
    r-cran-rocr r-cran-data.table r-cran-jsonlite r-cran-matrix r-cran-foreign"

say() { echo "setup: $*" >&2; }
has() { command -v "$1" >/dev/null 2>&1; }
as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }
stamp() { (pwd; command -v Rscript || true; cat setup.sh pyproject.toml) | cksum; }
r_at_least() { Rscript -e "quit(status = getRversion() < '$1')"; }

apt_install() {
    has apt-get || return 1
    wanted=
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            wanted="$wanted $package"
    done
    [ -n "$wanted" ] || return 0
    say "installing with apt-get:$wanted"
    as_root apt-get update -qq || say "some package lists could not be refreshed"
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends $wanted >/dev/null
}

find_python() {
    for candidate in python3 python3.14 python3.13 python3.12 python3.11 /usr/bin/python3; do
        if "$candidate" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
        then echo "$candidate"; return; fi
    done
    return 1
}

uses_debian_python() { grep -q 'system-site-packages = true' .venv/pyvenv.cfg; }

make_environment() {
    if ! $PYTHON -m pip --version >/dev/null 2>&1; then
        find_python >/dev/null || apt_install python3 python3-venv || true
        base=$(find_python) || { say "install Python 3.11 or later, then try again"; exit 1; }
        "$base" -m venv --clear .venv
    fi
    if ! uses_debian_python && $PYTHON -m pip download -q --no-deps --retries 1 --timeout 15 \
        -d "$scratch" scikit-learn >/dev/null 2>&1
    then
        say "installing Python libraries from PyPI"
        $PYTHON -m pip install -q -e ".[test,dask,parquet]"
    else
        say "PyPI does not answer, so the Python libraries are Debian's"
        apt_install $DEBIAN_PYTHON || { say "neither PyPI nor apt-get can be used"; exit 1; }
        uses_debian_python || /usr/bin/python3 -m venv --clear --system-site-packages .venv
        $PYTHON -m pip install -q --no-index --no-build-isolation --no-deps -e .
    fi
}

install_rpy2() {
    if uses_debian_python; then apt_install python3-rpy2; return; fi
    if $PYTHON -c 'import r_bridge; r_bridge.start()' 2>/dev/null; then return; fi
    # On Linux pip compiles rpy2, against Python's headers and R's.
    apt_install r-base-dev python3-dev libffi-dev libtirpc-dev libzstd-dev libdeflate-dev || true
    $PYTHON - <<'INSTALL'
import sys, r_bridge
try:
    r_bridge.install_rpy2(lambda text: print("setup:", text, file=sys.stderr))
except r_bridge.RUnavailable as error:
    sys.exit(f"setup: {error}")
INSTALL
}

# Debian's R library belongs to root. Any other R installs as the user.
for_r_library() {
    if [ "$(R RHOME)" = /usr/lib/R ] && { [ "$(id -u)" = 0 ] || sudo -n true 2>/dev/null; }
    then as_root "$@"; else "$@"; fi
}

# CRAN's xgboost needs R 4.3. Debian's source package holds an older release of the same R
# package, which links against Debian's ready-built library in seconds.
install_debian_xgboost() (
    say "building R's xgboost from Debian's source package"
    apt_install libxgboost-dev libdmlc-dev dpkg-dev || exit 1
    mkdir -p "$scratch/lists/partial" "$scratch/parts" && cd "$scratch" || exit 1
    release=$(. /etc/os-release && echo "$VERSION_CODENAME")
    apt-get indextargets --format 'deb-src $(REPO_URI) $(RELEASE) main' \
        'Created-By: Packages' 'Origin: Debian' "Codename: $release" | sort -u >sources.list
    set -- -qq -o "Dir::Etc::SourceList=$scratch/sources.list" -o Dir::Cache="$scratch" \
        -o "Dir::Etc::SourceParts=$scratch/parts" -o "Dir::State::Lists=$scratch/lists" \
        -o "APT::Sandbox::User=$(id -un)"
    apt-get "$@" update && apt-get "$@" source xgboost >/dev/null && cd xgboost-*/R-package || exit 1
    rm -f configure cleanup
    cat >src/Makevars <<'MAKEVARS'
CXX_STD = CXX14
PKG_CPPFLAGS = -I../../rabit/include
PKG_CXXFLAGS = $(SHLIB_OPENMP_CXXFLAGS)
PKG_LIBS = $(SHLIB_OPENMP_CXXFLAGS) -lxgboost -ldmlc
OBJECTS = xgboost_R.o init.o
MAKEVARS
    R CMD INSTALL --library="$scratch/parts" . >"$scratch/log" 2>&1 || { tail "$scratch/log"; exit 1; }
    for_r_library cp -R "$scratch/parts/xgboost" "$(Rscript -e 'cat(.libPaths()[1])')"
)

without_r() { echo "$1" >.venv/no-r; }

install_r_stack() {
    rm -f .venv/no-r
    has Rscript || apt_install $DEBIAN_R || { without_r "R is not installed"; return; }
    if ! Rscript r_bridge/R/install.R --check; then
        Rscript r_bridge/R/install.R --reach || { without_r "CRAN does not answer"; return; }
        if [ "$(R RHOME)" = /usr/lib/R ]; then apt_install $DEBIAN_R || true; fi
        if ! r_at_least 4.3 && ! Rscript -e 'library(xgboost)' 2>/dev/null; then
            install_debian_xgboost || true
        fi
        for_r_library Rscript r_bridge/R/install.R || return 1
    fi
    # The tests write old Stata files with foreign. It comes with R, but not in a minimal Debian.
    Rscript -e 'library(foreign)' 2>/dev/null || apt_install r-cran-foreign || true
    install_rpy2
}

# Debian 12 has no pyreadstat. R's haven is built on the same library, and stands in.
install_spss_and_sas_reader() {
    $PYTHON -c 'import pyreadstat' 2>/dev/null || apt_install python3-pyreadstat 2>/dev/null ||
        Rscript -e 'library(haven)' 2>/dev/null || apt_install r-cran-haven ||
        say "SPSS and SAS files cannot be read without pyreadstat or R's haven"
}

if [ "$(cat .venv/stamp 2>/dev/null)" != "$(stamp)" ] || [ ! -x .venv/bin/cipsdid ]; then
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    make_environment
    install_spss_and_sas_reader
    if install_r_stack; then
        stamp >.venv/stamp
    else
        say "the R stack did not install; .venv/bin/cipsdid doctor says what is missing"
    fi
fi
if [ -e .venv/no-r ]; then
    say "going on without R, as $(cat .venv/no-r). To try again, delete .venv/stamp."
fi

# Debian has no ruff of the pinned version, so without PyPI it comes from conda-forge.
install_ruff() {
    version=$(sed -n 's/^required-version = "==\([0-9.]*\)\.\*".*/\1/p' pyproject.toml)
    case $(.venv/bin/ruff --version 2>/dev/null) in "ruff $version".*) return ;; esac
    say "installing ruff $version"
    rm -rf .venv/bin/ruff .venv/ruff
    if $PYTHON -m pip install -q --force-reinstall --retries 1 --timeout 15 "ruff==$version.*" \
        2>/dev/null
    then return; fi
    has micromamba || {
        say "PyPI does not answer. Put micromamba on the path, so that conda-forge can give ruff."
        exit 1
    }
    micromamba create -y -q -p "$PWD/.venv/ruff" --override-channels -c conda-forge "ruff=$version"
    ln -s ../ruff/bin/ruff .venv/bin/ruff
}

if [ "${1:-}" = lint ]; then
    install_ruff
    if ! $PYTHON -c 'import mypy' 2>/dev/null; then
        if uses_debian_python; then apt_install python3-mypy
        else say "installing mypy"; $PYTHON -m pip install -q -e ".[lint]"; fi
    fi
fi
