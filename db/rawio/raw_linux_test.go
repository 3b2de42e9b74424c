package rawio

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"
)

const (
	patience = 30 * time.Second
	moment   = 20 * time.Millisecond
	// socketBuffer is far smaller than a large write, which therefore takes many system calls.
	socketBuffer = 64 << 10
	largeWrite   = 2<<20 + 1
)

var loopback = &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func socketPair(t testing.TB) (near, far *net.TCPConn) {
	t.Helper()
	listener, err := net.ListenTCP("tcp", loopback)
	must(t, err)
	defer listener.Close()
	near, err = net.DialTCP("tcp", nil, listener.Addr().(*net.TCPAddr))
	must(t, err)
	far, err = listener.AcceptTCP()
	must(t, err)
	t.Cleanup(func() { _, _ = near.Close(), far.Close() })
	return near, far
}

// onBothPaths runs a test on the raw path, and on the net package's own to show that what it expects is what net does.
func onBothPaths(t *testing.T, test func(t *testing.T, conn net.Conn, peer *net.TCPConn)) {
	t.Helper()
	t.Parallel()
	for _, path := range []string{"raw", "net"} {
		t.Run(path, func(t *testing.T) {
			near, peer := socketPair(t)
			deadline := time.Now().Add(patience)
			must(t, errors.Join(near.SetWriteBuffer(socketBuffer), peer.SetReadBuffer(socketBuffer), near.SetDeadline(deadline), peer.SetDeadline(deadline)))
			var conn net.Conn = near
			if path == "raw" {
				conn = wrap(near).(*direct)
			}
			test(t, conn, peer)
		})
	}
}

type outcome struct {
	n   int
	err error
}

// blocked starts a read or a write, and checks that it waits.
func blocked(t *testing.T, transfer func([]byte) (int, error), p []byte) <-chan outcome {
	t.Helper()
	done := make(chan outcome, 1)
	go func() {
		n, err := transfer(p)
		done <- outcome{n, err}
	}()
	select {
	case early := <-done:
		t.Fatalf("it did not wait, and gave %d and %v", early.n, early.err)
	case <-time.After(moment):
	}
	return done
}

func wantFailure(t *testing.T, err error, op string, cause error) {
	t.Helper()
	failed, ok := errors.AsType[*net.OpError](err)
	if !ok || failed.Op != op || failed.Addr == nil || !errors.Is(err, cause) || failed.Timeout() != errors.Is(cause, os.ErrDeadlineExceeded) {
		t.Fatalf("got %v, want a %s that failed with %v", err, op, cause)
	}
}

func largeContent() []byte {
	content := make([]byte, largeWrite)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content) // It never fails.
	return content
}

func TestAReadWaitsAndReturnsWhatHasArrived(t *testing.T) {
	onBothPaths(t, func(t *testing.T, conn net.Conn, peer *net.TCPConn) {
		p := make([]byte, 3)
		done := blocked(t, conn.Read, p)
		_, err := peer.Write([]byte("abcde"))
		must(t, err)
		if got := <-done; got != (outcome{3, nil}) || string(p) != "abc" {
			t.Fatalf("got %v and %q", got, p)
		}
		if n, err := conn.Read(p); err != nil || string(p[:n]) != "de" {
			t.Fatalf("the rest is %q, with the error %v", p[:n], err)
		}
	})
}

func TestAnEmptyBufferIsNeitherAWaitNorTheEnd(t *testing.T) {
	onBothPaths(t, func(t *testing.T, conn net.Conn, _ *net.TCPConn) {
		for _, transfer := range []func([]byte) (int, error){conn.Read, conn.Write} {
			if n, err := transfer(nil); n != 0 || err != nil {
				t.Errorf("got %d and %v", n, err)
			}
		}
	})
}

func TestAWriteLargerThanTheSocketsBuffersArrivesWhole(t *testing.T) {
	onBothPaths(t, func(t *testing.T, conn net.Conn, peer *net.TCPConn) {
		sent, received := largeContent(), make([]byte, largeWrite)
		done := blocked(t, conn.Write, sent)
		_, err := io.ReadFull(peer, received)
		must(t, err)
		if got := <-done; got != (outcome{largeWrite, nil}) || !bytes.Equal(received, sent) {
			t.Fatalf("got %v; the bytes are the same: %v", got, bytes.Equal(received, sent))
		}
	})
}

func TestTheEndOfTheStreamFollowsItsData(t *testing.T) {
	onBothPaths(t, func(t *testing.T, conn net.Conn, peer *net.TCPConn) {
		_, err := peer.Write([]byte("last"))
		must(t, errors.Join(err, peer.CloseWrite()))
		p := make([]byte, 10)
		for _, want := range []outcome{{4, nil}, {0, io.EOF}, {0, io.EOF}} {
			if n, err := conn.Read(p); (outcome{n, err}) != want {
				t.Fatalf("got %d and %v, want %v", n, err, want)
			}
		}
	})
}

func TestAResetFailsTheReadAndThenWrites(t *testing.T) {
	onBothPaths(t, func(t *testing.T, conn net.Conn, peer *net.TCPConn) {
		done := blocked(t, conn.Read, make([]byte, 1))
		must(t, errors.Join(peer.SetLinger(0), peer.Close()))
		wantFailure(t, (<-done).err, "read", syscall.ECONNRESET)
		_, err := conn.Write([]byte("late"))
		wantFailure(t, err, "write", syscall.EPIPE)
	})
}

func TestADeadlineEndsAReadAndCanBeLifted(t *testing.T) {
	onBothPaths(t, func(t *testing.T, conn net.Conn, peer *net.TCPConn) {
		p := make([]byte, 1)
		done := blocked(t, conn.Read, p)
		must(t, conn.SetReadDeadline(time.Now().Add(time.Millisecond)))
		wantFailure(t, (<-done).err, "read", os.ErrDeadlineExceeded)

		_, err := peer.Write([]byte("a"))
		must(t, err)
		_, err = conn.Read(p)
		wantFailure(t, err, "read", os.ErrDeadlineExceeded)

		must(t, conn.SetReadDeadline(time.Now().Add(patience)))
		if n, err := conn.Read(p); err != nil || string(p[:n]) != "a" {
			t.Fatalf("got %q and %v", p[:n], err)
		}
	})
}

func TestAWriteThatIsCutShortSaysHowMuchWent(t *testing.T) {
	for cause, cut := range map[error]func(net.Conn) error{
		os.ErrDeadlineExceeded: func(conn net.Conn) error { return conn.SetWriteDeadline(time.Now()) },
		net.ErrClosed:          net.Conn.Close,
	} {
		t.Run(cause.Error(), func(t *testing.T) {
			onBothPaths(t, func(t *testing.T, conn net.Conn, peer *net.TCPConn) {
				sent, first := largeContent(), make([]byte, 1)
				done := blocked(t, conn.Write, sent)
				_, err := peer.Read(first) // The write has begun.
				must(t, errors.Join(err, cut(conn)))
				got := <-done
				wantFailure(t, got.err, "write", cause)

				_ = conn.Close() // It may be closed already.
				rest, err := io.ReadAll(peer)
				if err != nil || !bytes.Equal(slices.Concat(first, rest), sent[:got.n]) {
					t.Fatalf("it reports %d bytes, and %d arrived with the error %v", got.n, 1+len(rest), err)
				}
			})
		})
	}
}

func TestCloseEndsAReadThatWaits(t *testing.T) {
	onBothPaths(t, func(t *testing.T, conn net.Conn, _ *net.TCPConn) {
		done := blocked(t, conn.Read, make([]byte, 1))
		must(t, conn.Close())
		wantFailure(t, (<-done).err, "read", net.ErrClosed)
		_, err := conn.Write([]byte("late"))
		wantFailure(t, err, "write", net.ErrClosed)
	})
}
