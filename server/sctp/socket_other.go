//go:build !linux

package sctp

import (
	"context"
	"net"
	"net/netip"
)

// Available reports whether this system has SCTP.
func Available() bool { return false }

func listen([]netip.AddrPort, uint32) (net.Listener, error) { return nil, ErrUnavailable }

func dial(context.Context, []netip.AddrPort, uint32) (*Conn, error) { return nil, ErrUnavailable }
