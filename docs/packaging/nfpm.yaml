# The Debian package. build.sh sets the variables.
name: pghss
arch: ${DEB_ARCH}
version: ${DEB_VERSION}
version_schema: none
section: net
priority: optional
maintainer: pghss <pghss@example.org>
description: |
  IMS Home Subscriber Server on PostgreSQL
  Serves Diameter Sh and Cx from plain PostgreSQL tables, in a database of
  yours or in a private one that it runs itself.
depends: [adduser]
recommends: [ca-certificates]
suggests: [postgresql]
contents:
  - src: ${BINARY}
    dst: /usr/bin/pghss
    expand: true
    file_info: {mode: 0755}
  - src: ${MANUAL}
    dst: /usr/share/doc/pghss
    type: tree
    expand: true
  - src: docs/packaging/pghss.service
    dst: /usr/lib/systemd/system/pghss.service
    file_info: {mode: 0644}
  - src: docs/packaging/pghss.env
    dst: /etc/pghss/pghss.env
    type: config|noreplace
    file_info: {mode: 0600}
scripts:
  postinstall: docs/packaging/postinst
  preremove: docs/packaging/prerm
  postremove: docs/packaging/postrm
