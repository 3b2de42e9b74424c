//go:build !race

package rawio

import "net"

// Direct returns conn with quicker reads and writes if it is plain TCP, and else conn itself.
func Direct(conn net.Conn) net.Conn { return wrap(conn) }
