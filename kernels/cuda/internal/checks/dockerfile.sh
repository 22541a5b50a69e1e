#!/usr/bin/env bash
# Stands in for docker build: acts out each stage of Dockerfile.cuda in a temporary folder, and
# tries the binary that the last one copies. The base images and their packages go untested.
# make check-dockerfile runs this from the root of the repository.
set -euo pipefail
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
umask 022

fail() {
	echo "Dockerfile.cuda: $*" >&2
	exit 1
}

# One instruction a line.
sed -E '/^\s*(#|$)/d' Dockerfile.cuda | sed -E ':join; /\\$/ { N; s/\\\n//; b join }' >"$work/instructions"

if grep -iE '^\s*(FROM|ARG)\s.*nvidia/cuda|from=\S*nvidia/cuda' "$work/instructions"; then
	fail 'a stage comes from nvidia/cuda, whose old tags get deleted'
fi
build_release=$(sed -nE 's/^FROM golang:[0-9.]+-([a-z]+) AS build$/\1/p' "$work/instructions")
runtime_release=$(grep '^FROM ' "$work/instructions" | sed -nE '$s/^FROM debian:([a-z]+)(-slim)?$/\1/p')
[[ $build_release && $build_release == "$runtime_release" ]] ||
	fail 'the stages must be golang and debian of one release, or the binary may need a newer glibc'

# These are all the programs that a RUN can find. They keep within the stage's folder, $IMAGE.
mkdir "$work/bin"
cat >"$work/stand-in" <<'END'
#!/bin/bash
set -eu
PATH=/usr/bin:/bin
case ${0##*/} in
apt-get) [[ $1 != install ]] || printf '%s\n' "$@" >>"$IMAGE.packages" ;;
useradd) [[ " $* " != *' --create-home '* ]] || install -d -m 700 "$IMAGE/home/${!#}" ;;
*)
	[[ $* != *..* ]] || { echo "$*: a path with .. may lead out of the image" >&2 && exit 1; }
	exec "${0##*/}" "${@/#\//$IMAGE/}"
	;;
esac
END
chmod +x "$work/stand-in"
for program in apt-get useradd mkdir chmod rm tee; do
	ln -s ../stand-in "$work/bin/$program"
done

# A restricted shell refuses the ways around the stand-ins: cd, /bin/program and redirection.
pretend() {
	(cd "$image" && env -i "${variables[@]}" IMAGE="$image" PATH="$work/bin" "$BASH" --norc -rec "${1// >\// | tee /}") </dev/null >/dev/null ||
		fail "this failed, or needs a stand-in in $0: RUN $1"
}

builds=()
stage=0
while read -r instruction rest; do
	case $instruction in
	FROM)
		image=$work/stage$((++stage)) variables=() user='' folder=/
		mkdir -p "$image"/{home,usr/local/bin,var/cache}
		mkdir -m 1777 "$image"/{tmp,var/tmp}
		touch "$image.packages"
		[[ $rest != *' AS build' ]] || build_image=$image
		;;
	ENV) read -ra words <<<"$rest" && variables+=("${words[@]}") ;;
	USER) user=$rest ;;
	WORKDIR) folder=$rest && mkdir -p "$image/$folder" ;;
	RUN)
		[[ -z $user ]] || fail "only root's commands can be acted out, and this one follows USER: RUN $rest"
		# A lone go or make command is run in earnest, once the quick checks have passed.
		if [[ $rest =~ ^(go|make)\ [^\;\&\|\>]*$ ]]; then builds+=("$rest"); else pretend "$rest"; fi
		;;
	esac
done <"$work/instructions"

# setting NAME prints the value that the last stage gives to a variable.
setting() {
	printf '%s\n' "${variables[@]}" | sed -n "s/^$1=//p" | tail -n 1
}

# open_to_all FOLDER BITS holds if a user who owns nothing can reach the folder, and has those rights in it.
open_to_all() {
	[[ $1 == /* && -d $image$1 ]] && (((8#$(stat -c %a "$image$1") & $2) == $2)) &&
		{ [[ $1 == / ]] || open_to_all "$(dirname "$1")" 1; }
}

grep -qx python3-venv "$build_image.packages" || fail 'the build stage needs python3-venv to fetch the CUDA headers'
grep -qx ca-certificates "$image.packages" || fail 'the last stage needs ca-certificates to download data sets'
[[ $(setting NVIDIA_VISIBLE_DEVICES) == all ]] || fail 'NVIDIA_VISIBLE_DEVICES must be all, or --runtime nvidia gives no GPU'
[[ ,$(setting NVIDIA_DRIVER_CAPABILITIES), == *,compute,* ]] || fail 'NVIDIA_DRIVER_CAPABILITIES needs compute, which mounts libcuda'
[[ :$(setting LD_LIBRARY_PATH): == *:/usr/local/nvidia/lib64:* ]] || fail 'LD_LIBRARY_PATH needs /usr/local/nvidia/lib64 for Kubernetes'
[[ $user == 1000:1000 && $folder == /home/gpurun ]] || fail 'the container must start as 1000:1000 in /home/gpurun'
open_to_all "$folder" 5 || fail "a user given with -u cannot read $folder"
grep -qxF 'ENTRYPOINT ["gpurun"]' "$work/instructions" || fail 'the entry point must be gpurun'
for cache in CUDA_CACHE_PATH GPURUN_CACHE; do
	open_to_all "$(setting $cache)" 7 || fail "a user given with -u cannot write to $cache=$(setting $cache)"
	grep -qsE "^unset .*\b$cache\b" "$image"/.singularity.d/env/*.sh || fail "under Apptainer, $cache names a read-only folder"
done

mkdir "$work/context"
tar -c --anchored --exclude-from=<(sed '/^#/d; s|^|./|' .dockerignore) . | tar -x -C "$work/context"
cd "$work/context"
export VERSION=v0.0.0-docker
# Go's cache knows a package that uses cgo by its linker flags, so a new path there would recompile net and all above it.
driver=kernels/cuda/internal/driver
cmp {"$root",.}/$driver/libcuda.a || fail '.dockerignore must let libcuda.a through'
env -u MAKELEVEL MAKEFLAGS="GPU_LINKFLAGS=-L$root/$driver" sh -exc "$(printf '%s\n' "${builds[@]}")"

read -r built installed < <(sed -n 's|^COPY --from=build /src/||p' "$work/instructions")
binary=$image$installed
cp "$built" "$binary"
# glibc before 2.34 keeps threads and dlopen in libraries of their own.
needed=$(LC_ALL=C readelf -d "$binary" | sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p')
if grep -vxE '(lib(c|m|dl|pthread|resolv|rt)|ld-linux[-a-z0-9]*)\.so\.[0-9]+' <<<"$needed"; then
	fail "the binary needs a library that is not libc's own"
fi

# With no home folder, and the emulator where Kubernetes puts the driver.
gpurun() {
	env -i LD_LIBRARY_PATH="$(setting LD_LIBRARY_PATH | sed -E "s#(^|:)/#\1$image/#g")" "$binary" "$@"
}
gpurun --version | grep -F "$VERSION"
gpurun train --max-samples 100 --json | grep -o '"device":"[^"]*"'
install -D "$root/bin/emulator/libcuda.so.1" "$image/usr/local/nvidia/lib64/libcuda.so.1"
gpurun train --device cuda --hidden 10 --max-samples 100 --validation-fraction 0.001 --json | grep -o '"device":"cuda:0"'
