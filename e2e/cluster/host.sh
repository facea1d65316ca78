# shellcheck shell=bash
# Sourced by the scripts that prepare the machine: system packages and image archives.

# shellcheck source=scripts/cache.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../scripts/cache.sh"

die() {
  echo "$*" >&2
  exit 1
}

[ "$EUID" = 0 ] || die "$0 needs root, for mounts and namespaces"

# need_packages NAME...: installs those that are missing.
need_packages() {
  local package missing=()
  command -v apt-get >/dev/null || die "$0 needs Debian, for these packages: $*"
  for package in "$@"; do
    [ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} != 0 ] || return 0
  echo "Installing ${missing[*]}" >&2
  apt-get update -qq >&2
  DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends -o DPkg::Lock::Timeout=300 "${missing[@]}" >&2
}

# Buildah with a store of its own, apart from the user's images.
cached_buildah() {
  buildah --root "$KUMITE_CACHE/images/store" --runroot "$KUMITE_CACHE/images/run" --storage-driver overlay "$@"
}

# build_image IMAGE ARGUMENT...
build_image() {
  cached_buildah build --pull-never --isolation chroot --tag "$@"
}

# image_archive NAME INPUTS BUILDER [ARGUMENT...]: prints the archive of localhost/NAME:e2e.
# Unless one exists for the text INPUTS, it first calls BUILDER with the image's name and the arguments.
image_archive() (
  local image=localhost/$1:e2e folder=$KUMITE_CACHE/images/$1 archive
  archive=$folder/$(cksum <<<"$2" | cut -d' ' -f1).tar
  mkdir -p "$folder"
  exec 9>"$KUMITE_CACHE/images/lock"
  flock 9
  if [ ! -e "$archive" ]; then
    echo "Building $image" >&2
    trap 'cat "$folder/log" >&2' EXIT
    {
      "$3" "$image" "${@:4}"
      rm -f "$folder/partial"
      cached_buildah push --quiet "$image" "docker-archive:$folder/partial:$image"
      cached_buildah rmi --prune
    } >"$folder/log" 2>&1
    trap - EXIT
    # A recent archive may be about to be loaded by another run.
    find "$folder" -name '*.tar' -mmin +10 -delete
    mv "$folder/partial" "$archive"
  fi
  touch "$archive"
  echo "$archive"
)
