package rawio

import (
	"errors"
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"
)

// wrap is [Direct] even under the race detector, so that the tests reach this file there too.
func wrap(conn net.Conn) net.Conn {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return conn
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return conn
	}
	return &direct{tcp, raw}
}

type direct struct {
	*net.TCPConn
	raw syscall.RawConn
}

// transfer makes one system call on a descriptor that never blocks.
func transfer(call, fd uintptr, p []byte) (int, syscall.Errno) {
	for {
		n, _, errno := syscall.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)))
		if errno == 0 {
			return int(n), 0
		}
		if errno != syscall.EINTR {
			return 0, errno
		}
	}
}

func (d *direct) Read(p []byte) (n int, err error) {
	var errno syscall.Errno
	err = d.raw.Read(func(fd uintptr) bool {
		n, errno = transfer(syscall.SYS_READ, fd, p)
		return errno != syscall.EAGAIN
	})
	if err == nil && errno == 0 && n == 0 && len(p) > 0 {
		return 0, io.EOF
	}
	return n, d.failure("read", err, errno)
}

func (d *direct) Write(p []byte) (written int, err error) {
	var errno syscall.Errno
	err = d.raw.Write(func(fd uintptr) bool {
		for errno = 0; written < len(p) && errno == 0; {
			var n int
			n, errno = transfer(syscall.SYS_WRITE, fd, p[written:])
			written += n
		}
		return errno != syscall.EAGAIN
	})
	return written, d.failure("write", err, errno)
}

// failure returns the error that the net package would have.
func (d *direct) failure(op string, err error, errno syscall.Errno) error {
	if failed, ok := errors.AsType[*net.OpError](err); ok {
		failed.Op = op // It says raw-read or raw-write.
	}
	if err != nil || errno == 0 {
		return err
	}
	return &net.OpError{Op: op, Net: "tcp", Source: d.LocalAddr(), Addr: d.RemoteAddr(), Err: os.NewSyscallError(op, errno)}
}
