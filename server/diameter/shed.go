package diameter

import (
	"github.com/fiorix/go-diameter/v4/diam"
)

// Shed is the reason why a request got DIAMETER_TOO_BUSY without being looked at.
type Shed uint8

// The values of Shed.
const (
	NotShed       Shed = iota
	ShedQueueFull      // Limits.Queued
	ShedMemory         // Limits.QueuedBytes or Limits.ArrivingBytes
	ShedStale          // Limits.QueueWait
)

var shedFailures = [...]*Error{
	ShedQueueFull: Errorf(TooBusy, "too many requests are waiting; slow down, or try another node"),
	ShedMemory:    Errorf(TooBusy, "too many bytes of requests are waiting; slow down, or try another node"),
	ShedStale:     Errorf(TooBusy, "the request waited too long for its turn; slow down, or try another node"),
}

// shed answers a job that the scheduler has taken out of its queue.
func (j *job) shed(reason Shed) {
	j.conn.refuse(j, shedFailures[reason], reason)
	j.conn.intake.settle()
}

// refuse answers a request without decoding it. It never waits for the socket,
// because the caller may be another connection's reader.
func (c *Conn) refuse(j *job, failure *Error, reason Shed) {
	req := Request{Message: Message{Header: j.header}}
	if c.node.tap.Load() != nil {
		req.AVPs, _, _ = c.node.decode(&j.frame)
		c.tapped(false, &req.Message, &req.Message, nil)
	} else {
		req.AVPs = c.node.echoed(j.body)
	}
	if mustFlush := c.reply(j, &req, nil, failure, reason); mustFlush {
		go c.writer.flush(true)
	}
}

// echoed returns the AVPs of a request that its answer depends on.
func (n *node) echoed(body []byte) AVPs {
	avps := make(AVPs, 0, 2)
	for a, payload := range rawAVPs(body, n.Limits.AVPs) {
		switch {
		case SessionID.Is(&a):
			avps = append(avps, SessionID.Bytes(payload))
		case OCSupportedFeatures.Is(&a):
			avps = append(avps, lossAlgorithm)
		case ProxyInfo.Is(&a):
			members, _, fault := decode(payload, nil, &n.Limits)
			if fault == nil {
				group := a
				group.Data = &diam.GroupedAVP{AVP: members}
				avps = append(avps, &group)
			}
		}
	}
	return avps
}
