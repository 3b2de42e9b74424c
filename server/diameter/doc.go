// Package diameter is an RFC 6733 peer over TCP, TLS or SCTP: framing,
// capabilities exchange, the RFC 3539 watchdog, routing and grammar checks, and
// concurrent dispatch. What it serves is described to it as an [Application].
//
// A [Server] accepts connections and [Dial] makes one. Either way the result is
// a [Conn], which answers the peer's requests and sends ours.
//
// AVPs are go-diameter's, but the concrete type of their Data is whatever
// avoids a copy. Build them with the methods of [Def], and read them through
// [AVPs] or functions such as [StringOf], never with a type assertion.
package diameter
