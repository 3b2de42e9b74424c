package sctp

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"os"
	"slices"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Socket options, from linux/sctp.h.
const (
	optionNoDelay        = 3
	optionDefaultSndinfo = 34
	optionBindxAdd       = 100
	optionGetLocalAddrs  = 109
	optionConnectx       = 110
)

// sendBuffer is what we ask for. The kernel caps it at net.core.wmem_max, and then doubles it.
const sendBuffer = 8 << 20

// Available reports whether this system has SCTP.
func Available() bool {
	file, err := open(nil, 0, func(int) error { return nil })
	if err == nil {
		_ = file.Close() // it was never used
	}
	return !errors.Is(err, ErrUnavailable)
}

// open returns a socket for addrs, on which start has been called.
func open(addrs []netip.AddrPort, ppid uint32, start func(fd int) error) (*os.File, error) {
	family := unix.AF_INET
	if slices.ContainsFunc(addrs, func(a netip.AddrPort) bool { return a.Addr().Is6() }) {
		family = unix.AF_INET6
	}
	fd, err := unix.Socket(family, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
	if errors.Is(err, unix.EPROTONOSUPPORT) || errors.Is(err, unix.ESOCKTNOSUPPORT) {
		return nil, ErrUnavailable
	} else if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	var sndinfo [16]byte // struct sctp_sndinfo, whose snd_ppid goes on the wire as it is
	binary.BigEndian.PutUint32(sndinfo[4:], ppid)
	err = os.NewSyscallError("setsockopt", cmp.Or(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, sendBuffer),
		unix.SetsockoptInt(fd, unix.IPPROTO_SCTP, optionNoDelay, 1),
		unix.SetsockoptString(fd, unix.IPPROTO_SCTP, optionDefaultSndinfo, string(sndinfo[:])),
	))
	if err == nil {
		err = start(fd)
	}
	if err != nil {
		_ = unix.Close(fd) // err says more
		return nil, err
	}
	return os.NewFile(uintptr(fd), "sctp"), nil
}

func listen(addrs []netip.AddrPort, ppid uint32) (net.Listener, error) {
	file, err := open(addrs, ppid, func(fd int) error {
		if err := unix.SetsockoptString(fd, unix.IPPROTO_SCTP, optionBindxAdd, pack(addrs)); err != nil {
			return os.NewSyscallError("bind", err)
		}
		return os.NewSyscallError("listen", unix.Listen(fd, unix.SOMAXCONN))
	})
	if err != nil {
		return nil, err
	}
	defer file.Close()
	inner, err := net.FileListener(file)
	if err != nil {
		return nil, err
	}
	return listener{inner}, nil
}

type listener struct{ net.Listener }

func (l listener) Accept() (net.Conn, error) {
	for {
		socket, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		// An association that has already ended is no failure of the listener.
		if conn, err := newConn(socket); err == nil {
			return conn, nil
		}
	}
}

func dial(ctx context.Context, addrs []netip.AddrPort, ppid uint32) (*Conn, error) {
	file, err := open(addrs, ppid, func(fd int) error {
		if err := unix.SetsockoptString(fd, unix.IPPROTO_SCTP, optionConnectx, pack(addrs)); !errors.Is(err, unix.EINPROGRESS) {
			return os.NewSyscallError("connect", err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	defer file.Close()
	defer context.AfterFunc(ctx, func() { _ = file.SetWriteDeadline(time.Now()) })()
	if err := awaitAssociation(file); err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	socket, err := net.FileConn(file)
	if err != nil {
		return nil, err
	}
	return newConn(socket)
}

func awaitAssociation(file *os.File) error {
	raw, err := file.SyscallConn()
	if err != nil {
		return err
	}
	var failure error
	err = raw.Write(func(fd uintptr) (settled bool) {
		errno, err := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_ERROR)
		if errno != 0 {
			err = unix.Errno(errno)
		}
		if err == nil {
			_, err = unix.Getpeername(int(fd))
		}
		failure = os.NewSyscallError("connect", err)
		return !errors.Is(err, unix.ENOTCONN)
	})
	return cmp.Or(err, failure)
}

// newConn closes socket if it fails.
func newConn(socket net.Conn) (*Conn, error) {
	c := &Conn{Conn: socket}
	var sizeErr, addrsErr error
	raw, err := socket.(syscall.Conn).SyscallConn()
	if err == nil {
		err = raw.Control(func(fd uintptr) {
			c.MaxMessage, sizeErr = unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_SNDBUF)
			c.LocalAddrs, addrsErr = localAddrs(fd)
		})
	}
	if err := cmp.Or(err, sizeErr, addrsErr); err != nil {
		_ = socket.Close() // err says more
		return nil, os.NewSyscallError("getsockopt", err)
	}
	return c, nil
}

// pack lays out addrs as sockaddr_in and sockaddr_in6, one after another.
func pack(addrs []netip.AddrPort) string {
	var b []byte
	for _, addr := range addrs {
		family, before, after := uint16(unix.AF_INET), 0, 8
		if addr.Addr().Is6() {
			family, before, after = unix.AF_INET6, 4, 4
		}
		b = binary.BigEndian.AppendUint16(binary.NativeEndian.AppendUint16(b, family), addr.Port())
		b = slices.Concat(b, make([]byte, before), addr.Addr().AsSlice(), make([]byte, after))
	}
	return string(b)
}

// localAddrs is sctp_getladdrs (RFC 6458 clause 9.5).
func localAddrs(fd uintptr) ([]netip.Addr, error) {
	b := make([]byte, 32<<10) // struct sctp_getaddrs: an association, a count, and packed addresses
	size := uint32(len(b))
	// On a one-to-one socket any identifier but 0 names its association.
	binary.NativeEndian.PutUint32(b, 1)
	if _, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.IPPROTO_SCTP, optionGetLocalAddrs,
		uintptr(unsafe.Pointer(&b[0])), uintptr(unsafe.Pointer(&size)), 0); errno != 0 {
		return nil, errno
	}
	addrs := make([]netip.Addr, binary.NativeEndian.Uint32(b[4:]))
	b = b[8:]
	for i := range addrs {
		if binary.NativeEndian.Uint16(b) == unix.AF_INET {
			addrs[i], b = netip.AddrFrom4([4]byte(b[4:])), b[unix.SizeofSockaddrInet4:]
		} else {
			addrs[i], b = netip.AddrFrom16([16]byte(b[8:])).Unmap(), b[unix.SizeofSockaddrInet6:]
		}
	}
	return addrs, nil
}
