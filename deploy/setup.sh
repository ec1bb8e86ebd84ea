#!/usr/bin/env bash
set -euo pipefail

usage() {
  cat <<'END'
Usage: setup.sh LAYOUT [--dir DIR] [--market FILE] [--accounts "NAME ..."] [--port N]

Make the keys and the NATS configuration of a three-server cluster. LAYOUT is
compose, kubernetes, or local, for which cluster.sh runs this by itself.

  --dir DIR       where to write (default: deploy/LAYOUT/private, or deploy/local)
  --market FILE   the market file to copy (default: the built-in market)
  --accounts ...  who gets a key if that file has no accounts (default: "fleet authority")
  --port N        for local, the first of the cluster's ports (default: 4222)

Keys, the route password and DIR/market.yaml are made once and then kept. Run
this again after changing the accounts in DIR/market.yaml.

$CROSSPOOL names the binary (default: crosspool).
END
}

fail() {
  echo "setup.sh: $1" >&2
  exit "${2:-1}"
}

here=$(cd "$(dirname "$0")" && pwd)
crosspool=${CROSSPOOL:-crosspool}
layout='' dir='' market='' accounts='fleet authority' port=4222
while (($#)); do
  case $1 in
    -h | --help) usage && exit ;;
    local | compose | kubernetes) layout=$1 && shift && continue ;;
    --dir) dir=${2-} ;;
    --market) market=${2-} ;;
    --accounts) accounts=${2-} ;;
    --port) port=${2-} ;;
    *) fail "unknown argument $1; see --help" 2 ;;
  esac
  [[ -n ${2-} ]] || fail "$1 needs a value" 2
  shift 2
done
[[ $port =~ ^[1-9][0-9]{0,4}$ ]] || fail "--port takes a port's number, not $port" 2
case $layout in
  local) dir=${dir:-$here/local} peers=(127.0.0.1:$((port + 3)) 127.0.0.1:$((port + 4)) 127.0.0.1:$((port + 5))) ;;
  compose) dir=${dir:-$here/compose/private} peers=(nats-{0,1,2}:6222) ;;
  kubernetes) dir=${dir:-$here/kubernetes/private} peers=(nats-{0,1,2}.nats-peers:6222) ;;
  *) fail "name a layout: compose, kubernetes or local" 2 ;;
esac
command -v "$crosspool" >/dev/null || fail "cannot find $crosspool; run: go install ./cmd/crosspool"

umask 077
mkdir -p "$dir/keys"
chmod 700 "$dir"
trap 'rm -f "$dir"/*.new' EXIT

# key prints an account's line for the market file, and makes its key if need be.
key() {
  local file=$dir/keys/$1.nk output
  if [[ ! -e $file ]] && ! output=$("$crosspool" account new "$1" --out "$file" 2>&1); then
    fail "$output"
  fi
  "$crosspool" account show "$1" --nkey "$file"
}

key service >/dev/null
key operator >/dev/null

served=$dir/market.yaml
if [[ ! -e $served ]]; then
  served=$served.new
  cat "${market:-$here/../internal/host/marketfile/builtin.yaml}" >"$served"
  if ! grep -Eq '^accounts:|"accounts" *:' "$served"; then
    printf '\naccounts:\n' >>"$served"
    for account in $accounts; do key "$account" >>"$served"; done
  fi
elif [[ -n $market ]]; then
  echo "setup.sh: $served exists and is kept; edit it, rather than $market" >&2
fi
"$crosspool" permissions --market "$served" --users-only \
  --service "$dir/keys/service.nk" --operator "$dir/keys/operator.nk" >"$dir/users.conf.new"
[[ -e $dir/market.yaml ]] || mv "$served" "$dir/market.yaml"
# Written in place, since a container's mount follows the file and not its name.
cat "$dir/users.conf.new" >"$dir/users.conf"
cat "$here/nats.conf" >"$dir/nats.conf"

# Whoever may join the cluster is past every permission, so routes need a login.
[[ -s $dir/keys/route-password ]] || od -An -N24 -tx1 /dev/urandom | tr -d ' \n' >"$dir/keys/route-password"
password=$(cat "$dir/keys/route-password")
{
  echo "authorization {user: route, password: \"$password\"}"
  echo "routes: ["
  for peer in "${peers[@]}"; do echo "  \"nats-route://route:$password@$peer\""; done
  echo "]"
} >"$dir/routes.conf"

# Compose mounts files with the host's owner and mode, and the containers run as
# another user. The folder's own mode keeps other users of the host out.
if [[ $layout == compose ]]; then
  chmod 644 "$dir"/{nats.conf,users.conf,routes.conf,market.yaml,keys/service.nk}
fi
echo "The keys and the configuration are in $dir"
