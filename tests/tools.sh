# shellcheck shell=bash
# Installs pinned tools below .tools/, with no need for root. Source it from the repository's root.

export SAM_CLI_TELEMETRY=0 AWS_EC2_METADATA_DISABLED=true
PATH=$PWD/.tools/sam/bin:$PWD/.tools/aws/bin:$PWD/.tools/lint/bin:$PATH

# `install_tools NAME` makes .tools/NAME from tests/requirements/NAME.txt, unless it is up to date.
install_tools() {
  local folder=$PWD/.tools/$1 wanted=$PWD/tests/requirements/$1.txt
  cmp -s "$wanted" "$folder/installed.txt" && return
  rm -rf "$folder"
  python3 -m venv "$folder"
  "$folder/bin/pip" install --quiet --disable-pip-version-check --requirement "$wanted"
  cp "$wanted" "$folder/installed.txt"
}

# Debian's Chromium and its driver. This alone needs root, so elsewhere install the two yourself.
install_browser() {
  command -v chromedriver >/dev/null && return
  local as_root=(env DEBIAN_FRONTEND=noninteractive)
  if [ "$(id -u)" -ne 0 ]; then as_root=(sudo "${as_root[@]}"); fi
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" apt-get install -qq --no-install-recommends chromium chromium-driver fonts-dejavu-core >/dev/null
}

# axe-core, which checks a page for what keeps some people from using it. It is one script, and needs npm to fetch.
install_axe() {
  local version=4.14.1 folder=$PWD/.tools/axe
  [ -f "$folder/axe-core-$version.tgz" ] && return
  mkdir -p "$folder"
  (cd "$folder" && tar -xzf "$(npm pack --silent "axe-core@$version")" --strip-components 1 package/axe.min.js)
}

# Starts the AWS emulator on a free port of loopback, and points every AWS client at it and at nothing else.
start_emulator() {
  local port
  port=$(python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])')
  unset "${!AWS_@}"
  export AWS_ENDPOINT_URL=http://127.0.0.1:$port AWS_REGION=us-east-1 AWS_DEFAULT_REGION=us-east-1 \
    AWS_ACCESS_KEY_ID=test AWS_SECRET_ACCESS_KEY=test AWS_EC2_METADATA_DISABLED=true \
    AWS_CONFIG_FILE=/dev/null AWS_SHARED_CREDENTIALS_FILE=/dev/null AWS_PAGER='' SAM_CLI_POLL_DELAY=0.2
  mkdir -p target/e2e/tmp
  # AUTH makes it enforce the functions' roles. Where it finds Docker it removes containers, so it must find none.
  # Its own quota of instances follows the machine's memory, and `doctor` would warn about a small one.
  LAMBDA_ACCOUNT_CONCURRENCY=200 TMPDIR=$PWD/target/e2e/tmp AUTH=true BIND_HOST=127.0.0.1 MINISTACK_HOST=127.0.0.1 GATEWAY_PORT=$port IOT_MTLS_ENABLED=0 \
    SFTP_ENABLED=0 DOCKER_HOST=unix:///nonexistent .tools/emulator/bin/ministack >target/e2e/emulator.log 2>&1 &
  emulator=$!
  for _ in $(seq 120); do
    (exec 3<>"/dev/tcp/127.0.0.1/$port") 2>/dev/null && return
    sleep 0.5
  done
  echo "the emulator did not start: see target/e2e/emulator.log" >&2
  return 1
}

stop_emulator() {
  pkill -P "$emulator" || true
  kill "$emulator"
  wait "$emulator" || true
  rm -rf target/e2e/tmp
}
