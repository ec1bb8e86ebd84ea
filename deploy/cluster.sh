#!/usr/bin/env bash
set -euo pipefail

usage() {
  cat <<'END'
Usage: cluster.sh [--dir DIR] COMMAND

Run a cluster on loopback: three NATS servers, two nodes of each pool and two
coordinators, with accounts on and three replicas of everything stored.

  start [NAME...]    start what is not running, and wait until it is ready
  stop [NAME...]     drain and stop; the data stays in DIR (default: deploy/local)
  restart [NAME...]  stop and start, one process at a time
  status             list each process's name, pid, HTTP address and state
  url                print the servers' URLs, for --server

The first start also takes these, and DIR remembers them:

  --port N          the first of 11 ports plus 2 for each pool or calendar (default: 4222)
  --market FILE     the market file (default: the built-in market)
  --pools ...       its pools and calendars (default: "road rail charging v2x depot port")
  --accounts ...    who gets a key if it has no accounts (default: "fleet authority")

$CROSSPOOL and $NATS_SERVER name the binaries. One that is not named is built
from this source tree, into DIR/bin, whenever the whole cluster is started.
END
}

fail() {
  echo "cluster.sh: $1" >&2
  exit "${2:-1}"
}

start_patience=90 # seconds
stop_patience=30

# Ports, counted from the first: 0-2 clients, 3-5 routes, and from 6 one HTTP
# port for each process in the order of $processes.
address() { echo "127.0.0.1:$((port + $1))"; }

url() { echo "nats://$(address 0),nats://$(address 1),nats://$(address 2)"; }

http_of() {
  local i
  for i in "${!processes[@]}"; do
    if [[ ${processes[i]} == "$1" ]]; then address $((6 + i)) && return; fi
  done
  return 1
}

# pid_of prints a process's pid if it runs. The number may since have gone to
# another program, so its command line must name this cluster's folder.
pid_of() {
  local pid line
  pid=$(cat "$dir/run/$1.pid" 2>/dev/null) && line=$(ps -ww -o stat= -o args= -p "$pid") || return 1
  [[ $line != Z* && $line == *"$dir/"* ]] && echo "$pid"
}

# get prints the body of an HTTP answer, and succeeds if its status is 200.
get() { curl --silent --noproxy '*' --max-time 1 --fail-with-body "http://$(http_of "$1")$2"; }

state_of() {
  local text
  if [[ $1 == nats-* ]]; then
    get "$1" /healthz >/dev/null && echo ready && return
    echo starting && return 1
  fi
  text=$(get "$1" /readyz) && echo "${text#*: }" && return
  text=${text#*: }
  echo "${text:-no answer}" && return 1
}

launch() {
  local name=$1 number=${1##*-} command
  case $name in
    nats-*)
      command=(env "SERVER_NAME=$name" "STORE_DIR=\"$dir/data/$name\"" "CLIENT_ADDRESS=$(address "$number")"
        "ROUTE_ADDRESS=$(address $((3 + number)))" "MONITOR_ADDRESS=$(http_of "$name")"
        "$nats_server" --config "$dir/nats.conf")
      ;;
    coordinator-*) command=("$CROSSPOOL" coordinator) ;;
    pool-*)
      local pool=${name#pool-}
      command=("$CROSSPOOL" pool "${pool%-*}" --market "$dir/market.yaml")
      ;;
  esac
  if [[ $name != nats-* ]]; then
    command+=(--server "$(url)" --replicas 3 --nkey "$dir/keys/service.nk" --http "$(http_of "$name")")
  fi
  nohup "${command[@]}" </dev/null >>"$dir/log/$name.log" 2>&1 &
  echo $! >"$dir/run/$name.pid"
}

await_ready() {
  local name=$1 deadline=$((SECONDS + start_patience))
  # A process that cannot have its port ends, while the port's owner may answer.
  until state_of "$name" >/dev/null && pid_of "$name" >/dev/null; do
    if ! kill -0 "$(cat "$dir/run/$name.pid")" 2>/dev/null || ((SECONDS > deadline)); then
      tail -n 5 "$dir/log/$name.log" >&2
      fail "$name is not ready; see $dir/log/$name.log. What did start is still running: \`cluster.sh stop\` ends it"
    fi
    sleep 0.1
  done
}

# in_turn calls a function for the servers among the names, or for the others.
in_turn() {
  local wanted=$1 action=$2 name kind group=()
  for name in "${@:3}"; do
    kind=services
    [[ $name != nats-* ]] || kind=servers
    [[ $kind != "$wanted" ]] || group+=("$name")
  done
  ((${#group[@]} == 0)) || "$action" "${group[@]}"
}

start_all() {
  local name
  for name; do pid_of "$name" >/dev/null || launch "$name"; done
  for name; do await_ready "$name"; done
}

stop_all() {
  local name pid deadline=$((SECONDS + stop_patience))
  for name; do
    # A frozen process has to be woken to hear of it.
    if pid=$(pid_of "$name"); then { kill -TERM "$pid" && kill -CONT "$pid"; } || true; fi 2>/dev/null
  done
  for name; do
    while pid=$(pid_of "$name"); do
      ((SECONDS <= deadline)) || kill -KILL "$pid" || true
      sleep 0.05
    done
    rm -f "$dir/run/$name.pid"
  done
}

start() { in_turn servers start_all "$@" && in_turn services start_all "$@"; }
stop() { in_turn services stop_all "$@" && in_turn servers stop_all "$@"; }

# restart first starts what is stopped, since a server alone never becomes ready.
restart() {
  local name running=() stopped=()
  for name; do
    if pid_of "$name" >/dev/null; then running+=("$name"); else stopped+=("$name"); fi
  done
  start ${stopped[@]+"${stopped[@]}"}
  for name in ${running[@]+"${running[@]}"}; do stop "$name" && start "$name"; done
}

status() {
  local name pid state healthy=0
  for name; do
    if pid=$(pid_of "$name"); then
      state=$(state_of "$name") || healthy=1
    else
      pid=- state=stopped healthy=1
    fi
    printf '%-18s %-8s http://%-16s %s\n' "$name" "$pid" "$(http_of "$name")" "$state"
  done
  return $healthy
}

# prepare builds the binaries, and brings the keys and permissions up to date.
prepare() {
  mkdir -p "$dir"/{bin,log,run}
  if ((${#packages[@]})); then
    (cd "$here/.." && go build -o "$dir/bin/" "${packages[@]}")
  fi
  "$here/setup.sh" local --dir "$dir" --port "$port" ${setup[@]+"${setup[@]}"}
  echo "$port" >"$dir/port"
  echo "$pools" >"$dir/pools"
}

here=$(cd "$(dirname "$0")" && pwd)
dir=$here/local port='' pools='' setup=() words=()
while (($#)); do
  case $1 in
    -h | --help) usage && exit ;;
    --dir) dir=${2-} ;;
    --port) port=${2-} ;;
    --pools) pools=${2-} ;;
    --market | --accounts) setup+=("$1" "${2-}") ;;
    -*) fail "unknown flag $1; see --help" 2 ;;
    *) words+=("$1") && shift && continue ;;
  esac
  [[ -n ${2-} ]] || fail "$1 needs a value" 2
  shift 2
done
verb=${words[0]-}
[[ $verb =~ ^(start|stop|restart|status|url)$ ]] || fail "name a command: start, stop, restart, status or url; see --help" 2
for tool in curl ps; do command -v $tool >/dev/null || fail "needs $tool"; done

if [[ -e $dir/pools ]]; then
  [[ ${port:-$(<"$dir/port")} == "$(<"$dir/port")" && ${pools:-$(<"$dir/pools")} == "$(<"$dir/pools")" ]] ||
    fail "$dir has a cluster on port $(<"$dir/port") with the pools $(<"$dir/pools"); use another --dir for another" 2
  port=$(<"$dir/port") pools=$(<"$dir/pools")
elif [[ $verb == start && ${#words[@]} == 1 ]]; then
  port=${port:-4222} pools=${pools:-road rail charging v2x depot port}
  [[ $port =~ ^[1-9][0-9]{0,4}$ ]] || fail "--port takes a port's number, not $port" 2
  mkdir -p "$dir"
else
  fail "there is no cluster in $dir; \`cluster.sh start\` makes one"
fi
dir=$(cd "$dir" && pwd -P)

packages=()
[[ -n ${CROSSPOOL-} ]] || packages+=(./cmd/crosspool)
[[ -n ${NATS_SERVER-} ]] || packages+=(github.com/nats-io/nats-server/v2)
export CROSSPOOL=${CROSSPOOL:-$dir/bin/crosspool}
nats_server=${NATS_SERVER:-$dir/bin/nats-server}

processes=(nats-{0,1,2} coordinator-{0,1})
for pool in $pools; do processes+=("pool-$pool-"{0,1}); done
names=("${processes[@]}")
((${#words[@]} == 1)) || names=("${words[@]:1}")
for name in "${names[@]}"; do
  http_of "$name" >/dev/null || fail "there is no process $name; there are: ${processes[*]}" 2
done

case $verb in
  start)
    ((${#words[@]} > 1)) || prepare
    start "${names[@]}"
    echo "ready $(url)"
    ;;
  stop) stop "${names[@]}" ;;
  restart) restart "${names[@]}" ;;
  status) status "${names[@]}" ;;
  url) url ;;
esac
