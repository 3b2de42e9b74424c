package notifications_test

import (
	"encoding/binary"
	"slices"

	h "pghss/integration/harness"
)

// peer is what the model's ASs and S-CSCFs share. It deals with messages in the order in which they crossed its socket.
type peer struct {
	host string
	// dial connects to a node, and hold makes that connection leave the node's requests unanswered.
	dial func(*h.Node) *h.Conn
	hold func()
	// onRequest takes each PNR, PPR or RTR once, however often it is sent.
	onRequest func(command uint32, avps h.AVPs)

	conn *h.Conn // nil while it is disconnected
	read int     // how many of the connection's frames it has dealt with
	// A stalled peer answers none of the node's requests. One that is also deaf doesn't act on them either, so to it
	// they arrive only when they are sent again.
	stalled, deaf bool
	// seen and onSuccess are by End-to-End identifier.
	seen      map[uint32]bool
	onSuccess map[uint32]func(answer h.AVPs)
}

func newPeer(host string) *peer {
	return &peer{host: host, seen: map[uint32]bool{}, onSuccess: map[uint32]func(h.AVPs){}}
}

func (p *peer) catchUp() {
	frames := p.conn.Recording()
	for _, frame := range frames[p.read:] {
		if !frame.FromHSS {
			continue
		}
		// RFC 6733 clause 3.
		flags, command := frame.Bytes[4], binary.BigEndian.Uint32(frame.Bytes[4:])&(1<<24-1)
		endToEnd, avps := binary.BigEndian.Uint32(frame.Bytes[16:]), h.AVP{Data: frame.Bytes[20:]}.Members()
		if flags&h.FlagRequest == 0 {
			if done := p.onSuccess[endToEnd]; done != nil && avps.Get(h.ResultCode).Uint() == int64(h.Success.Code) {
				done(avps)
			}
			delete(p.onSuccess, endToEnd)
		} else if avps.Has(h.SessionID) && !p.deaf && !p.seen[endToEnd] {
			p.seen[endToEnd] = true
			p.onRequest(command, avps)
		}
	}
	p.read = len(frames)
}

// send doesn't wait. If the answer is a success, catchUp calls done at its place among the node's requests.
func (p *peer) send(request *h.Message, done func(answer h.AVPs)) *h.Pending {
	p.onSuccess[request.EndToEnd] = done
	return p.conn.Send(request)
}

// connect does nothing if the peer is connected.
func (m *model) connect(p *peer) {
	if p.conn == nil {
		m.t.Log(p.host, "connects")
		p.conn, p.read = p.dial(pick(m, m.nodes...)), 0
	}
}

func (m *model) disconnect(p *peer) {
	m.t.Log(p.host, "disconnects")
	p.conn.Close()
	p.catchUp()
	p.conn, p.stalled, p.deaf = nil, false, false
}

// stall lasts until the peer disconnects.
func (m *model) stall(p *peer, deaf bool) {
	m.t.Log(p.host, "stalls; deaf:", deaf)
	p.hold()
	p.catchUp()
	p.stalled, p.deaf = true, deaf
}

// drain waits until a peer has all that was queued for it.
func (m *model) drain(p *peer) {
	m.commitOpenTransaction()
	if p.stalled {
		m.disconnect(p)
	}
	m.connect(p)
	m.Await("0", "SELECT count(*) FROM notification_outbox WHERE origin_host = $1", p.host)
	p.catchUp()
}

// await returns an answer, which must be a success or one of these refusals.
func (m *model) await(p *peer, pending *h.Pending, refusals []h.Result) h.Received {
	m.t.Helper()
	answer := pending.Wait()
	if result := answer.Result(); result != h.Success && !slices.Contains(refusals, result) {
		m.violate(wronglyRefused, "%s got %s", p.host, answer)
	}
	p.catchUp()
	return answer
}
