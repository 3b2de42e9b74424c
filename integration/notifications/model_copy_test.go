package notifications_test

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// owners says which reference the start of a leaf belongs to.
var owners = map[string]uint32{
	"RepositoryData/": 0, "PublicIdentifiers": 10, ext + "AllIdentities": 10, ext + "RegisteredIdentities": 10,
	ext + "ImplicitIdentities": 10, ext + "AliasIdentities": 10, userState: 11, scscfName: 12, ims + "IFCs": 13,
	ims + "ChargingInformation": 16, psiActivation: 18, ims2 + "DSAI/": 19, emptied(ims2): 19, traceInfo: 21,
	ims3 + "IPv": 22, priorityLevel: 23, emptied(ims3): 23, srvcc: 28, ims4 + "ExtendedPriority/": 29,
	privateID: 33, emptied(ext5): 33, srvcc5G: 35, emptied(ims7): 35,
}

// watch is a topic that an AS may subscribe to, and what it knows of it.
type watch struct {
	topic
	stored string // the identity as sh_subscriptions has it

	subscribed bool
	// ended says that the last news was of a removal that ends the subscription.
	ended bool
	// notified says that a PNR has come since the last SNR was sent.
	notified bool
	// parts has the leaves of each named identity set. All other data is one part.
	parts map[string][]string
}

// apply stores the leaves that are the watch's own, and reports whether there were any.
func (w *watch) apply(leaves []string) bool {
	parts := map[string][]string{}
	for _, leaf := range leaves {
		if !w.owns(leaf) {
			continue
		}
		var part string
		if rest, named := strings.CutPrefix(leaf, ext); named && w.ref == 10 {
			part = rest[:strings.IndexAny(rest, "/=")]
		}
		parts[part] = append(parts[part], leaf)
	}
	for part, content := range parts {
		w.ended = w.ref == 0 && !slices.ContainsFunc(content, func(leaf string) bool { return strings.Contains(leaf, "/ServiceData") })
		w.parts[part] = content
	}
	return len(parts) > 0
}

func (w *watch) owns(leaf string) bool {
	if leaf == emptied(ims4) { // No AS of the model watches both.
		return w.ref == 28 || w.ref == 29
	}
	for start, ref := range owners {
		if strings.HasPrefix(leaf, start) {
			return ref == w.ref
		}
	}
	return false
}

func (w *watch) leaves() []string {
	var leaves []string
	for _, part := range w.parts {
		leaves = append(leaves, part...)
	}
	return withoutMarks(leaves)
}

// withoutMarks drops the empty elements, since answers and notifications mark absent data differently.
func withoutMarks(leaves []string) []string {
	slices.Sort(leaves)
	return slices.DeleteFunc(leaves, func(leaf string) bool { return strings.HasSuffix(leaf, "=") })
}

// modelAS keeps a copy of what it has subscribed to, from messages in the order in which they crossed its socket.
type modelAS struct {
	t        *testing.T
	host     string
	features uint32
	watches  []*watch

	conn *h.AS // nil while it is disconnected
	read int   // how many of the connection's frames it has dealt with
	seen map[uint32]bool
	// onSuccess has what to do about the answer to a request, by End-to-End identifier.
	onSuccess map[uint32]func(h.AVPs)
}

func (a *modelAS) connect(node *h.Node) {
	a.conn, a.read = node.Connect(a.host), 0
	if a.features != 0 {
		a.conn = a.conn.WithFeatures(a.features)
	}
}

func (a *modelAS) disconnect() {
	a.conn.Close()
	a.catchUp()
	a.conn = nil
}

func (a *modelAS) catchUp() {
	frames := a.conn.Recording()
	for _, frame := range frames[a.read:] {
		if !frame.FromHSS {
			continue
		}
		// RFC 6733 clause 3.
		flags, endToEnd := frame.Bytes[4], binary.BigEndian.Uint32(frame.Bytes[16:])
		avps := h.AVP{Data: frame.Bytes[20:]}.Members()
		if flags&h.FlagRequest == 0 {
			if done := a.onSuccess[endToEnd]; done != nil && avps.Get(h.ResultCode).Uint() == int64(h.Success.Code) {
				done(avps)
			}
		} else if avps.Has(h.UserData) && !a.seen[endToEnd] {
			a.seen[endToEnd] = true
			a.notify(avps)
		}
	}
	a.read = len(frames)
}

func (a *modelAS) notify(pnr h.AVPs) {
	leaves := leavesOf(a.t, pnr)
	for _, w := range a.watches {
		if w.user.Text() != pnr.Get(h.UserIdentity).Text() {
			continue
		}
		if strings.HasPrefix(leaves[0], deleted) {
			w.ended, w.notified = true, true
		} else if w.apply(leaves) {
			w.notified = true
		}
	}
}

// request sends a request, and calls done at the place of its answer among the PNRs, if that is a success.
func (a *modelAS) request(m *h.Message, done func(h.AVPs), refusals ...h.Result) {
	a.t.Helper()
	a.onSuccess[m.EndToEnd] = done
	if answer := a.conn.Do(m); !slices.Contains(refusals, answer.Result()) {
		answer.Expect(h.Success)
	}
	a.catchUp()
}
