package diameter_test

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"pghss/server/diameter"
)

// BenchmarkRoundTrip counts the work of both ends: a client and a server in one
// process, over loopback, with 1 KB of data in each answer.
func BenchmarkRoundTrip(b *testing.B) {
	data := make([]byte, 1024)
	server := startServer(b, func(context.Context, *diameter.Request) (diameter.AVPs, error) {
		return diameter.AVPs{dataAVP.Bytes(data)}, nil
	})
	message := echoRequest(asHost, boxAVP.Group(colourAVP.Uint32(2), textAVP.String("sip:alice@example.org")),
		diameter.VendorSpecificApplicationID.Group(
			diameter.VendorID.Uint32(testVendor), diameter.AuthApplicationID.Uint32(testApplication)),
		diameter.AuthSessionState.Uint32(diameter.NoStateMaintained), colourAVP.Uint32(0), dataAVP.String("key"))

	for _, load := range []struct{ connections, window int }{{1, 1}, {4, 16}} {
		b.Run(fmt.Sprintf("%dx%d", load.connections, load.window), func(b *testing.B) {
			var conns []*diameter.Conn
			for range load.connections {
				conns = append(conns, server.dial(b, nil))
			}
			var sent atomic.Int64
			var senders sync.WaitGroup
			b.ReportAllocs()
			b.ResetTimer()
			for i := range load.connections * load.window {
				senders.Go(func() {
					for sent.Add(1) <= int64(b.N) {
						answer, err := conns[i%len(conns)].Request(b.Context(), message)
						if err != nil || len(answer.Bytes(dataAVP)) != len(data) {
							b.Errorf("answer = %v, error = %v", answer, err)
							return
						}
					}
				})
			}
			senders.Wait()
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "requests/s")
		})
	}
}
