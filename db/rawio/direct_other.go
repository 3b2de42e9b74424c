//go:build !linux || race

package rawio

import "net"

// Direct returns conn. The race detector needs to see the net package's own system calls.
func Direct(conn net.Conn) net.Conn { return conn }
