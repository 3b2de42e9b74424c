//go:build !race

package rawio

import (
	"net"
	"testing"
)

func TestDirectWrapsOnlyTCP(t *testing.T) {
	t.Parallel()
	tcp, _ := socketPair(t)
	if _, ok := Direct(tcp).(*direct); !ok {
		t.Error("a TCP connection is not wrapped")
	}
	if pipe, _ := net.Pipe(); Direct(pipe) != pipe {
		t.Error("a pipe is wrapped")
	}
}
