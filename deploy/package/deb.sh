#!/usr/bin/env bash
# Makes a Debian package of a tree that `make install` has filled, which it changes. `make deb` calls this.
#     bash deploy/package/deb.sh TREE VERSION OUTPUT_FOLDER
set -euo pipefail
umask 022

usage="usage: deb.sh TREE VERSION OUTPUT_FOLDER"
tree=$(realpath "${1:?$usage}")
version=${2:?$usage}
architecture=$(dpkg --print-architecture)
mkdir -p "${3:?$usage}"
package=$(realpath "$3")/quadpress_${version}_$architecture.deb
deploy=$(realpath "$(dirname "$0")/..")

cd "$tree"
chmod 755 .
binaries=(usr/bin/quadpress usr/lib/*/libquadpress.so."$version")
strip --strip-unneeded --remove-section=.comment "${binaries[@]}"
strip --strip-debug --enable-deterministic-archives usr/lib/*/libquadpress.a
gzip -9n usr/share/man/man1/quadpress.1
cp usr/share/doc/quadpress/{LICENSE,copyright}

# dpkg-shlibdeps gives the least versions of what is linked. It insists on the control file of a source package.
mkdir debian DEBIAN
touch debian/control
linked=$(dpkg-shlibdeps -O "${binaries[@]/#/$tree/}")
rm -r debian
depends=${linked#shlibs:Depends=}
needed=$(bash "$deploy/runtime-packages.sh" usr/bin/quadpress)
for name in $needed; do
    [[ ", $depends " == *", $name"[\ ,]* ]] || depends+=", $name"
done

cat >DEBIAN/control <<END
Package: quadpress
Version: $version
Architecture: $architecture
Maintainer: ${DEB_MAINTAINER:-The quadpress authors}
Installed-Size: $(du -sk --apparent-size usr | cut -f1)
Depends: $depends
Suggests: bash-completion, curl, pkg-config, postgresql
Section: graphics
Priority: optional
Description: mesh compression within a proved error bound
 Compresses meshes so that every point of the decoded surface is within a
 tolerance of the input, and the other way round. This package has the
 command line, the HTTP job server, and the C library with its header.
END
echo "libquadpress ${version%%.*} quadpress (>= $version)" >DEBIAN/shlibs
echo "activate-noawait ldconfig" >DEBIAN/triggers
find usr -type f -print0 | LC_ALL=C sort -z | xargs -0 md5sum >DEBIAN/md5sums

dpkg-deb --root-owner-group --build . "$package" >/dev/null
echo "$package"
