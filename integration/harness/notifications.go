package harness

import (
	"strings"
	"time"
)

// Hold is the scripted reply that sends no PNA. The test may answer later with [PNR.Answer], or never.
var Hold = Result{}

// inbox holds the PNRs for one Destination-Host, and how to answer them.
type inbox struct {
	queue  chan PNR
	script []Result
	usual  Result
}

// PNR is a notification from the node.
type PNR struct {
	Received
	Arrived time.Time

	conn *Conn
}

// inbox needs c.mu.
func (c *Conn) inbox(host string) *inbox {
	host = strings.ToLower(host)
	if c.inboxes[host] == nil {
		c.inboxes[host] = &inbox{queue: make(chan PNR, 1<<14), usual: Success}
	}
	return c.inboxes[host]
}

func (c *Conn) notified(m *Message) {
	c.report(m, notificationFaults(m))
	c.mu.Lock()
	box := c.inbox(m.Get(DestinationHost).Text())
	reply := box.usual
	if len(box.script) > 0 {
		reply, box.script = box.script[0], box.script[1:]
	}
	c.mu.Unlock()

	// It is queued before it is answered, so an empty outbox means that the test can see all that was sent.
	pnr := PNR{Received{m, c.t}, time.Now(), c}
	select {
	case box.queue <- pnr:
	default:
		c.t.Errorf("%d PNRs are unread", len(box.queue))
	}
	if reply != Hold {
		_ = c.write(pnr.pna(reply).Bytes()) // A failed write shows as a closed connection.
	}
}

func (p PNR) pna(result Result) *Message { return peerAnswer(p.Message, shApplicationID, result) }

// peerAnswer is what the destination of one of the HSS's requests answers. applicationID is the AVP that names the application.
func peerAnswer(request *Message, applicationID AVP, result Result) *Message {
	answer := answerTo(request, request.Get(SessionID), applicationID, result.avp(), AuthSessionState.Uint(noStateMaintained),
		OriginHost.Text(request.Get(DestinationHost).Text()), OriginRealm.Text(Realm))
	if result.Code/1000 == 3 {
		answer.Flags |= FlagError
	}
	return answer
}

// Answer sends the PNA of a PNR that was held.
func (p PNR) Answer(result Result, extra ...AVP) {
	p.t.Helper()
	p.conn.Write(p.pna(result).Add(extra...).Bytes())
}

// Identity returns the Public-Identity in User-Identity.
func (p PNR) Identity() string { return p.Get(UserIdentity).Members().Get(PublicIdentity).Text() }

// Resent reports whether the T flag is set.
func (p PNR) Resent() bool { return p.Flags&FlagRetransmitted != 0 }

// Script sets the replies to the next PNRs, one each. After them the usual reply applies.
func (as *AS) Script(replies ...Result) {
	as.mu.Lock()
	defer as.mu.Unlock()
	as.inbox(as.Host).script = replies
}

// Usually sets the reply to PNRs that have none scripted. It is Success at first.
func (as *AS) Usually(reply Result) {
	as.mu.Lock()
	defer as.mu.Unlock()
	as.inbox(as.Host).usual = reply
}

func (as *AS) queue() chan PNR {
	as.mu.Lock()
	defer as.mu.Unlock()
	return as.inbox(as.Host).queue
}

// NextPNR returns the oldest unread PNR for this AS's host, waiting for one if need be.
func (as *AS) NextPNR() PNR {
	as.t.Helper()
	return receive(as.Conn, as.queue(), "a PNR to "+as.Host)
}

// ExpectPNR checks that the next PNR is for this identity and holds just these instances.
func (as *AS) ExpectPNR(identity string, want ...Instance) PNR {
	as.t.Helper()
	pnr := as.NextPNR()
	if pnr.Identity() != identity {
		as.t.Fatalf("the PNR is for %q, want %q: %s", pnr.Identity(), identity, pnr)
	}
	pnr.ExpectData(want...)
	return pnr
}

// Unread returns how many PNRs wait for NextPNR, counting all that the node has written so far.
func (as *AS) Unread() int {
	as.t.Helper()
	as.Ping()
	return len(as.queue())
}

// ExpectNoPNR waits for the outbox to empty, and checks that no PNR is unread.
func (as *AS) ExpectNoPNR() {
	as.t.Helper()
	as.node.db.AwaitEmptyOutbox()
	if as.Unread() > 0 {
		as.t.Fatalf("%s got a PNR that it should not: %s", as.Host, as.NextPNR())
	}
}
