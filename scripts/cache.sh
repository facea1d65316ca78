# shellcheck shell=bash
# Sourced by the set-up scripts: where downloads live, and how a Python package gets there.

KUMITE_CACHE=${KUMITE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/kumite}

# pip_into DIR ARGUMENT...: installs packages into DIR, once for each list of arguments.
pip_into() {
  local target=$1 stamp
  shift
  stamp=$target/.installed-$(printf '%s' "$*" | cksum | cut -d' ' -f1)
  [ -e "$stamp" ] && return
  if ! python3 -m pip --version >/dev/null 2>&1; then
    echo "python3 with pip is needed to download: $*" >&2
    exit 1
  fi
  echo "Downloading into $target: $*" >&2
  mkdir -p "$target"
  PIP_ROOT_USER_ACTION=ignore python3 -m pip install --quiet --no-compile --upgrade --target "$target" "$@" >&2
  touch "$stamp"
}
