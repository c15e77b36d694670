#!/usr/bin/env bash
# Prints the path of a program that tests and checks need. One that is not on the PATH is taken from Debian or
# conda-forge, into the user's cache folder. That needs no root, and changes nothing outside that folder.
set -euo pipefail

HELM=4.2.0
KUBERNETES=1.34.3
ETCD=3.4.16
COMPOSE=5.5.1
POSTGRESQL=18
GO=1.26
MOTO=5.1.22
RABBITMQ=4.2.5
SEAWEEDFS=4.18

tool=${1:?Usage: tool.sh NAME}
cache=${XDG_CACHE_HOME:-$HOME/.cache}/hookyard

fail() {
  echo "$*" >&2
  exit 1
}

needs() {
  command -v "$1" >/dev/null || fail "$tool is not on the PATH, and installing it takes $1. Install one of the two."
}

# Runs an installer once, in its own folder. A second caller waits for the first.
once() {
  folder=$cache/$1
  shift
  mkdir -p "$cache"
  (
    if command -v flock >/dev/null; then flock 9; fi
    [ -e "$folder/.complete" ] && exit
    echo "Installing $tool into $folder"
    rm -rf "$folder" && mkdir "$folder" && cd "$folder"
    "$@"
    touch .complete
  ) 9>"$folder.lock" >&2
}

from_conda_forge() {
  needs micromamba
  micromamba create --yes --quiet --root-prefix "$cache/mamba" --prefix "$PWD/env" --override-channels --channel conda-forge "$@"
  ln -s env/bin bin
}

# Unpacks the packages whose names match, and the libraries they lack. Installing them would start their servers.
from_debian() {
  needs apt-get
  mkdir -p apt/lists/partial
  local options=(-o "Dir::State::Lists=$PWD/apt/lists" -o "Dir::Cache=$PWD/apt" -o "APT::Sandbox::User=$(id -un)")
  local packages libraries
  apt-get -qq "${options[@]}" update
  mapfile -t packages < <(apt-cache "${options[@]}" pkgnames | grep -Ex "$1")
  [ "${#packages[@]}" -gt 0 ] || fail "$tool is not on the PATH, and apt has no package of it. Install it."
  mapfile -t libraries < <(apt-get "${options[@]}" --simulate --no-install-recommends install "${packages[@]}" |
    awk '$1 == "Inst" && $2 ~ /^lib/ && $2 !~ /^lib(js|llvm)|perl/ { print $2 }')
  apt-get -qq "${options[@]}" download "${packages[@]}" "${libraries[@]}"
  for package in ./*.deb; do dpkg-deb --extract "$package" .; done
  rm -r apt ./*.deb
}

# Unpacked, it has to be shown its libraries, and a font in case the system has none.
chromium_from_debian() {
  from_debian 'chromium-(headless-shell|common)|fonts-liberation'
  echo "<fontconfig><dir>$PWD/usr/share/fonts</dir><dir>/usr/share/fonts</dir><cachedir>$PWD/fonts</cachedir>
    <alias><family>sans-serif</family><prefer><family>Liberation Sans</family></prefer></alias>
    <alias><family>monospace</family><prefer><family>Liberation Mono</family></prefer></alias></fontconfig>" >fonts.conf
  local libraries
  libraries=$(find "$PWD" -name 'lib*.so*' -printf '%h\n' | sort -u | paste -sd:)
  printf '#!/usr/bin/env bash\nLD_LIBRARY_PATH=%q FONTCONFIG_FILE=%q exec %q "$@"\n' \
    "$libraries" "$PWD/fonts.conf" "$PWD/usr/lib/chromium/chromium-headless-shell" >chromium
  chmod +x chromium
}

# pg_dump refuses a server newer than itself, so this is a folder with both.
if [ "$tool" = postgres-bin ]; then
  folder=$(pg_config --bindir 2>/dev/null || true)
  if [ -x "$folder/initdb" ] && [ -x "$folder/pg_dump" ] && "$folder/initdb" --version | grep -qE '\) (1[5-9]|[2-9][0-9])'; then
    echo "$folder"
  else
    once postgresql from_debian 'postgresql(-client)?-[0-9]+'
    printf '%s\n' "$folder"/usr/lib/postgresql/*/bin | tail -1
  fi
  exit
fi

# For the embedded server, which comes without them.
if [ "$tool" = pg_dump ] || [ "$tool" = pg_restore ]; then
  once "postgresql-$POSTGRESQL" from_conda_forge "postgresql=$POSTGRESQL"
  echo "$folder/bin/$tool"
  exit
fi

# The tests need this version's checks of signatures.
if [ "$tool" = moto_server ]; then
  once "moto-$MOTO" from_conda_forge "moto=$MOTO"
  echo "$folder/bin/$tool"
  exit
fi

command -v "$tool" && exit
case $tool in
  chromium)
    for name in chromium-browser google-chrome google-chrome-stable '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome'; do
      command -v "$name" && exit
    done
    once chromium chromium_from_debian
    echo "$folder/chromium"
    ;;
  docker-compose)
    once "compose-$COMPOSE" from_conda_forge "docker-compose=$COMPOSE"
    echo "$folder/bin/$tool"
    ;;
  etcd | kube-apiserver | kube-controller-manager)
    once "kubernetes-$KUBERNETES" from_conda_forge "kubernetes-server=$KUBERNETES" "etcd=$ETCD"
    echo "$folder/bin/$tool"
    ;;
  go)
    once "go-$GO" from_conda_forge "go-nocgo=$GO"
    echo "$folder/bin/go"
    ;;
  helm)
    once "helm-$HELM" from_conda_forge "kubernetes-helm=$HELM"
    echo "$folder/bin/helm"
    ;;
  rabbitmq-server)
    once "rabbitmq-$RABBITMQ" from_conda_forge "rabbitmq-server=$RABBITMQ"
    echo "$folder/bin/$tool"
    ;;
  weed)
    once "seaweedfs-$SEAWEEDFS" from_conda_forge "seaweedfs=$SEAWEEDFS"
    echo "$folder/bin/$tool"
    ;;
  pgbouncer)
    once pgbouncer from_debian pgbouncer
    echo "$folder/usr/sbin/pgbouncer"
    ;;
  promtool)
    once prometheus from_debian prometheus
    echo "$folder/usr/bin/promtool"
    ;;
  tinyproxy)
    once tinyproxy from_debian tinyproxy-bin
    echo "$folder/usr/bin/tinyproxy"
    ;;
  *) fail "Unknown tool: $tool" ;;
esac
