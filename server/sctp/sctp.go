// Package sctp gives one-to-one SCTP sockets (RFC 6458 clause 4) of the Linux kernel.
//
// Such a socket takes the same system calls as a TCP one, so once it is set up it is handed to package net, whose
// poller gives it deadlines and a Close that interrupts.
//
// An address is host:port. Several hosts joined by "/" are the addresses of one multi-homed endpoint.
package sctp

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
)

// ErrUnavailable is wrapped by the errors of Listen and Dial on a system without SCTP.
var ErrUnavailable = errors.New("this system has no SCTP; it needs Linux with the sctp module loaded")

// Conn is an association. Each Write is one ordered message on stream 0. Read gives the messages of all streams, one
// after another.
type Conn struct {
	net.Conn

	// LocalAddrs are all the addresses of our end.
	LocalAddrs []netip.Addr
	// MaxMessage is the most that one Write takes, which is the size of the send buffer.
	MaxMessage int
}

// Shutdown ends the association once all that was written has arrived. SCTP has no half-closed state, so the peer can
// send nothing new either.
func (c *Conn) Shutdown() error { return c.Conn.(*net.TCPConn).CloseWrite() }

// Listen accepts associations as *Conn. What is written to them has the payload protocol identifier ppid.
func Listen(ctx context.Context, address string, ppid uint32) (net.Listener, error) {
	addrs, err := resolve(ctx, address)
	if err != nil {
		return nil, err
	}
	return listen(addrs, ppid)
}

// Dial sets up an association; ctx bounds only that.
func Dial(ctx context.Context, address string, ppid uint32) (*Conn, error) {
	addrs, err := resolve(ctx, address)
	var conn *Conn
	if err == nil {
		conn, err = dial(ctx, addrs, ppid)
	}
	if err != nil {
		return nil, &net.OpError{Op: "dial", Net: "sctp", Err: err}
	}
	return conn, nil
}

func resolve(ctx context.Context, address string) ([]netip.AddrPort, error) {
	colon := strings.LastIndexByte(address, ':')
	if colon < 0 {
		return nil, &net.AddrError{Err: "missing port in address", Addr: address}
	}
	var addrs []netip.AddrPort
	for host := range strings.SplitSeq(address[:colon], "/") {
		host, service, err := net.SplitHostPort(host + address[colon:])
		if err != nil {
			return nil, err
		}
		port, err := net.DefaultResolver.LookupPort(ctx, "tcp", service)
		if err != nil {
			return nil, err
		}
		ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", cmp.Or(host, "0.0.0.0"))
		if err != nil {
			return nil, err
		}
		for _, ip := range ips {
			if addr := netip.AddrPortFrom(ip.Unmap(), uint16(port)); !slices.Contains(addrs, addr) {
				addrs = append(addrs, addr)
			}
		}
	}
	return addrs, nil
}
