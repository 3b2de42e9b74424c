#!/bin/sh
# Builds what `make package` writes. Usage, from the top folder: build.sh FOLDER ARCH...
set -eu
: "${VERSION:?}" "${STAMP:?}" "${NFPM:?}"
umask 022
dist=$1
shift

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/out" "$work/manual"
cp -R README.md docs "$work/manual"
find "$work/manual" -name '*.go' -delete
chmod -R a+rX "$work/manual"

# Debian sorts 1.2.0~rc1 before 1.2.0, and 1.2.0-rc1 after it.
deb_version=$(echo "$VERSION" | tr - '~')

for arch; do
	name=pghss_${VERSION}_linux_$arch
	cp -R "$work/manual" "$work/$name"
	CGO_ENABLED=0 GOOS=linux GOARCH=$arch go build -trimpath -ldflags "-s $STAMP" -o "$work/$name/pghss" ./cmd/pghss
	tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner -czf "$work/out/$name.tar.gz" "$name"
	DEB_ARCH=$arch DEB_VERSION=$deb_version BINARY=$work/$name/pghss MANUAL=$work/manual \
		$NFPM package --config docs/packaging/nfpm.yaml --target "$work/out/pghss_${VERSION}_$arch.deb"
done

(cd "$work/out" && sha256sum pghss_* >SHA256SUMS)
mkdir -p "$dist"
mv "$work"/out/* "$dist"
